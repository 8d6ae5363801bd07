/* The functions of bucy.h. They keep each thread's error, and keep a forked child out of Go,
 * whose threads it does not have. */
#include <pthread.h>
#include <stdlib.h>

#include "_cgo_export.h"

static int forked;
/* A library that is loaded at run time has little room for thread-local variables. */
static pthread_key_t last_error;

#ifdef _WIN32
#define PUBLIC __declspec(dllexport)
__attribute__((constructor)) static void start(void) { pthread_key_create(&last_error, free); }
#else
#define PUBLIC
static void note_fork(void) { forked = 1; }
__attribute__((constructor)) static void start(void) {
	pthread_key_create(&last_error, free);
	pthread_atfork(NULL, NULL, note_fork);
}
#endif

static const char after_fork[] = "bucy was loaded before this process was forked, and cannot run in it: "
	"start processes by spawn or forkserver, or first use bucy after the fork";

/* Takes over the text of an error, if there is one. */
static bucy_status noted(int status, char **error) {
	if (*error) {
		free(pthread_getspecific(last_error));
		pthread_setspecific(last_error, *error);
	}
	return (bucy_status)status;
}

#define ID(pointer) ((uintptr_t)(pointer))
#define TEXT_OF(text) ((char *)((text) ? (text) : ""))
#define RETURN_STATUS(function, ...) \
	char *error = NULL; \
	return forked ? BUCY_FAILED : noted(function(__VA_ARGS__, &error), &error)

PUBLIC int bucy_api_version(void) { return BUCY_API_VERSION; }
PUBLIC const char *bucy_version(void) { return forked ? "" : goVersion(); }
PUBLIC const char *bucy_error(void) { return forked ? after_fork : TEXT_OF(pthread_getspecific(last_error)); }

PUBLIC bucy_status bucy_model_open(const char *name, bucy_model **model) {
	RETURN_STATUS(goModelNew, TEXT_OF(name), NULL, (uintptr_t *)model);
}

PUBLIC bucy_status bucy_model_parse(const char *name, const char *text, bucy_model **model) {
	RETURN_STATUS(goModelNew, TEXT_OF(name), TEXT_OF(text), (uintptr_t *)model);
}

PUBLIC const char *bucy_model_describe(const bucy_model *model) { return forked ? NULL : goModelDescribe(ID(model)); }

PUBLIC void bucy_model_free(bucy_model *model) {
	if (!forked) goModelFree(ID(model));
}

PUBLIC bucy_status bucy_job_new(const char *task, const bucy_model *model, bucy_job **job) {
	RETURN_STATUS(goJobNew, TEXT_OF(task), ID(model), (uintptr_t *)job);
}

PUBLIC bucy_status bucy_job_option(bucy_job *job, const char *name, const char *value) {
	RETURN_STATUS(goJobOption, ID(job), TEXT_OF(name), TEXT_OF(value));
}

PUBLIC bucy_status bucy_job_add(bucy_job *job, const char *table, const bucy_column *column) {
	RETURN_STATUS(goJobAdd, ID(job), TEXT_OF(table), (bucy_column *)column);
}

PUBLIC bucy_status bucy_job_run(bucy_job *job, double seconds) { RETURN_STATUS(goJobRun, ID(job), seconds); }

PUBLIC void bucy_job_progress(const bucy_job *job, char *line, size_t size) {
	if (line && size > 0) line[0] = 0;
	if (!forked) goJobProgress(ID(job), line, size);
}

PUBLIC void bucy_job_cancel(bucy_job *job) {
	if (!forked) goJobCancel(ID(job));
}

PUBLIC size_t bucy_job_columns(const bucy_job *job, const char *table) { return forked ? 0 : goJobColumns(ID(job), TEXT_OF(table)); }

PUBLIC bucy_status bucy_job_column(const bucy_job *job, const char *table, size_t index, bucy_column *column) {
	RETURN_STATUS(goJobColumn, ID(job), TEXT_OF(table), index, column);
}

PUBLIC const char *bucy_job_report(const bucy_job *job) { return forked ? NULL : goJobReport(ID(job)); }

PUBLIC void bucy_job_free(bucy_job *job) {
	if (!forked) goJobFree(ID(job));
}
