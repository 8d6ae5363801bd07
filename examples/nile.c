/* Smooths nile.csv through the C library. docs/c.md says how to build it. */
#include <stdio.h>
#include <stdlib.h>

#include "bucy.h"

enum { most_rows = 1000 };

static void check(bucy_status status) {
	if (status != BUCY_OK) {
		fprintf(stderr, "%s\n", bucy_error());
		exit(1);
	}
}

static double cell(bucy_column column, size_t row) {
	return *(const double *)((const char *)column.data + row * column.stride);
}

int main(void) {
	double years[most_rows], volumes[most_rows];
	size_t rows = 0;
	FILE *file = fopen("nile.csv", "r");
	if (!file || fscanf(file, "%*s") != 0) {
		perror("nile.csv");
		return 1;
	}
	while (rows < most_rows && fscanf(file, "%lf,%lf", &years[rows], &volumes[rows]) == 2) rows++;
	fclose(file);

	bucy_model *model;
	bucy_job *job;
	check(bucy_model_open("nile.toml", &model));
	check(bucy_job_new("smooth", model, &job));
	check(bucy_job_add(job, "data", &(bucy_column){.name = "t", .data = years, .rows = rows}));
	check(bucy_job_add(job, "data", &(bucy_column){.name = "volume", .data = volumes, .rows = rows}));
	check(bucy_job_run(job, -1));

	/* The columns are the command's: t, level and level_sd. */
	bucy_column level, sd;
	check(bucy_job_column(job, "result", 1, &level));
	check(bucy_job_column(job, "result", 2, &sd));
	for (size_t row = 0; row < rows; row++) printf("%g,%.17g,%.17g\n", years[row], cell(level, row), cell(sd, row));

	bucy_job_free(job);
	bucy_model_free(model);
	return 0;
}
