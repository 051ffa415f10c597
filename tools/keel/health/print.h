/* What keel status and keel list print on standard output; see docs/reference/status.md. */
#ifndef KEEL_HEALTH_PRINT_H
#define KEEL_HEALTH_PRINT_H

#include "health/health.h"

/* These take the result of health_check. */
void print_text(const struct health *health, bool verbose);
void print_json(const struct health *health);

/* This takes that of health_list. */
void print_json_list(const struct health *health);

/* The candidates, of which there must be some, and what their markers mean. It takes either. */
void print_table(const struct health *health);

/* Parts of print_text: the disk with the loader's copies, and the settings. */
void print_disk(const struct health *health, bool verbose);
void print_settings(const struct health *health);

#endif
