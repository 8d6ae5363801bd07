/* Prints each use of the library that does not end as it should. */
#include <stdio.h>
#include <string.h>

#include "bucy.h"

#define HOLDS(claim) (void)((claim) || printf("line %d: %s\n", __LINE__, bucy_error()))
#define GIVES(call, status, words) HOLDS((call) == (status) && strstr(bucy_error(), words))

int main(void) {
	bucy_model *model;
	bucy_job *job;
	double numbers[] = {0, 1, 2};
	bucy_column column = {.name = "t", .data = numbers, .rows = 3};
	HOLDS(bucy_api_version() == BUCY_API_VERSION && strlen(bucy_version()) > 0);
	GIVES(bucy_model_open(NULL, &model), BUCY_MODEL_ERROR, "random-walk");
	GIVES(bucy_model_open("random-walk", NULL), BUCY_FAILED, "null");
	GIVES(bucy_model_parse("mine", "states = [", &model), BUCY_MODEL_ERROR, "mine:1");
	GIVES(bucy_job_run(NULL, -1), BUCY_FAILED, "null");

	HOLDS(bucy_job_new("smooth", NULL, &job) == BUCY_OK);
	GIVES(bucy_job_run(job, -1), BUCY_MODEL_ERROR, "needs a model");
	bucy_job_free(job);
	bucy_job_free(job);
	GIVES(bucy_job_option(job, "sort", NULL), BUCY_FAILED, "freed");

	HOLDS(bucy_model_open("random-walk", &model) == BUCY_OK && bucy_job_new("smooth", model, &job) == BUCY_OK);
	GIVES(bucy_job_run(job, -1), BUCY_DATA_ERROR, "no columns");
	bucy_job_free(job);

	HOLDS(bucy_job_new("smooth", model, &job) == BUCY_OK);
	GIVES(bucy_job_add(job, "rows", &column), BUCY_OPTION_ERROR, "no table");
	GIVES(bucy_job_add(job, "data", NULL), BUCY_FAILED, "null");
	GIVES(bucy_job_add(job, "data", &((bucy_column){.rows = 3})), BUCY_DATA_ERROR, "null");
	GIVES(bucy_job_add(job, "data", &((bucy_column){.data = numbers, .rows = (size_t)-1})), BUCY_DATA_ERROR, "not possible");
	GIVES(bucy_job_add(job, "data", &((bucy_column){.data = numbers, .rows = 1, .stride = 4})), BUCY_DATA_ERROR, "multiples of 8");
	GIVES(bucy_job_add(job, "data", &((bucy_column){.data = numbers, .rows = 1, .type = BUCY_INSTANT})), BUCY_DATA_ERROR, "ticks");
	HOLDS(bucy_job_add(job, "data", &column) == BUCY_OK && bucy_job_report(job) == NULL);
	column.name = "z", column.rows = 0;
	HOLDS(bucy_job_add(job, "data", &column) == BUCY_OK);
	GIVES(bucy_job_run(job, -1), BUCY_DATA_ERROR, "has 0 rows");
	GIVES(bucy_job_option(job, "sort", NULL), BUCY_FAILED, "has started");
	GIVES(bucy_job_column(job, "result", 0, &column), BUCY_FAILED, "no column 0");
	bucy_job_free(job);

	HOLDS(bucy_job_new("simulate", model, &job) == BUCY_OK);
	bucy_model_free(model);
	HOLDS(bucy_model_describe(model) == NULL && bucy_job_option(job, "rows", "1000000") == BUCY_OK);
	bucy_job_cancel(job);
	HOLDS(bucy_job_run(job, -1) == BUCY_CANCELLED);
	bucy_job_free(job);
	return 0;
}
