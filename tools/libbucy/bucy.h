/* bucy: continuous-time Kalman filtering and smoothing. docs/c.md has an example.
 *
 * A job is a command of bucy, with arrays in place of files. Make it, give it options and
 * columns, run it, read its result, and free it. Text is UTF-8. Any thread may call any
 * function, and jobs may run at the same time, also on one model. Nothing is printed.
 * After fork, the child cannot use the library: every function fails or does nothing.
 */
#ifndef BUCY_H
#define BUCY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* This rises when something is added here. Nothing is ever changed or removed. */
#define BUCY_API_VERSION 1

typedef struct bucy_model bucy_model;
typedef struct bucy_job bucy_job;

typedef enum {
	BUCY_OK = 0,
	BUCY_RUNNING = 1,
	/* These two come with a result: the last iterate, or that of the other series. */
	BUCY_NOT_CONVERGED = 2,
	BUCY_SOME_SERIES_FAILED = 3,
	BUCY_MODEL_ERROR = 4,
	BUCY_DATA_ERROR = 5,
	BUCY_OPTION_ERROR = 6,
	/* The input is valid, but no answer passed the checks. */
	BUCY_NUMERICAL_ERROR = 7,
	BUCY_CANCELLED = 8,
	/* Anything else, such as a full disk, a handle that was freed, or a fault in bucy. */
	BUCY_FAILED = 9
} bucy_status;

typedef enum {
	BUCY_DOUBLE = 0,    /* NaN is a missing cell. */
	BUCY_INT64 = 1,
	BUCY_TIMESTAMP = 2, /* int64_t ticks since 1970, with no zone. INT64_MIN is missing. */
	BUCY_INSTANT = 3,   /* The same in UTC. */
	BUCY_DURATION = 4,  /* int64_t ticks. */
	BUCY_TEXT = 5       /* Each cell has stride bytes, padded with zeros. */
} bucy_type;

/* A column. With all else zero, name, data and rows describe an array of doubles. */
typedef struct {
	const char *name;
	const void *data;
	size_t rows;
	/* Bytes from one row to the next. For numbers it is a multiple of 8, and 0 means 8. */
	size_t stride;
	/* Ticks in a second: 1, 1000, 1000000 or 1000000000. */
	int64_t ticks_per_second;
	int32_t type;
	/* Not 0 if the column labels the rows, and so is likely to be the time. */
	int32_t is_index;
} bucy_column;

/* The BUCY_API_VERSION of the library, and the release of bucy that it was built from. */
int bucy_api_version(void);
const char *bucy_version(void);

/* Why the last call on this thread that gave a status other than BUCY_OK or BUCY_RUNNING did so.
 * The text lasts until the next such call on the thread. */
const char *bucy_error(void);

/* Reads a model file, or else takes the built-in model of that name. */
bucy_status bucy_model_open(const char *name, bucy_model **model);
/* Reads the text of a model file. Errors call it name. */
bucy_status bucy_model_parse(const char *name, const char *text, bucy_model **model);
/* JSON with its states, measurements, inputs, outputs, parameters, values and text.
 * It lasts as long as the model. */
const char *bucy_model_describe(const bucy_model *model);
/* A model keeps its compiled kernels, so reuse it. Its jobs outlive it. */
void bucy_model_free(bucy_model *model);

/* The task is "smooth", "filter", "fit", "simulate", or "track", which takes no model. */
bucy_status bucy_job_new(const char *task, const bucy_model *model, bucy_job **job);
/* Gives the job a flag of its command, without the dashes. The value may be NULL if the flag
 * needs none. A fault in it is reported by bucy_job_run. There are three more options:
 *   "data"        a file to read in place of columns;
 *   "keep-state"  puts the filter's last state in the report;
 *   "state"       such a state, from which to carry on. */
bucy_status bucy_job_option(bucy_job *job, const char *name, const char *value);
/* Adds a column to the table "data", "at" or "init". Columns are found by name, as in a file.
 * The data is only read. It must stay as it is until the job is freed. */
bucy_status bucy_job_add(bucy_job *job, const char *table, const bucy_column *column);
/* Starts the job if need be, and waits for its end, or for so many seconds if that is not
 * negative. BUCY_RUNNING says to call again, and may come sooner. */
bucy_status bucy_job_run(bucy_job *job, double seconds);
/* Writes a line on how a running job is getting on, cut to size bytes with its zero. */
void bucy_job_progress(const bucy_job *job, char *line, size_t size);
/* Asks a job to stop soon. */
void bucy_job_cancel(bucy_job *job);

/* The rest is for a job that has ended, and what it gives lasts until the job is freed. */

/* The table "result" has the command's columns. The states' lie side by side, as one row-major
 * table, and so do their standard deviations. */
size_t bucy_job_columns(const bucy_job *job, const char *table);
bucy_status bucy_job_column(const bucy_job *job, const char *table, size_t index, bucy_column *column);
/* JSON with the command's "summary" and "warnings", a fit's "model" file, and any "state". */
const char *bucy_job_report(const bucy_job *job);
/* Cancels the job and waits for it, if it is running. */
void bucy_job_free(bucy_job *job);

#ifdef __cplusplus
}
#endif

#endif
