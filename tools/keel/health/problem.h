/* The problems and warnings that a check finds, and the commands that fix them. */
#ifndef KEEL_HEALTH_PROBLEM_H
#define KEEL_HEALTH_PROBLEM_H

#include "disk/slot.h"

struct health;

/* The texts are printable. */
struct problem {
    struct problem *next;
    const char *code; /* stable; docs/reference/status.md lists them */
    const char *text;
    const char *fix;
    bool is_repairable; /* the fix is keel repair */
};

#define FIX_FAILING_DISK "if this stays, the disk is failing: copy it to another, and repair that"

#define FIX_REPAIR NULL

/* `what` and `fix` are printable, or `fix` is FIX_REPAIR. */
void problem_add(struct health *health, const char *code, const char *what, const char *fix);

/* It has no fix unless the caller gives it one. */
struct problem *problem_add_warning(struct health *health, const char *code, const char *what);

/* A keel command on this disk, as a fix. `options` is empty, or starts with a space. */
const char *problem_fix_command(const struct health *health, const char *verb, const char *options);

/* The same for install, naming the partition of `slot` if there are several. It may be NULL. */
const char *problem_fix_install(const struct health *health, const struct slot *slot,
                                const char *options);

/* How to give a payload to a disk that has Keel and nothing to boot. */
const char *problem_fix_empty(const struct health *health);

/* Prints each warning and problem as a warning, except those of `known`, which may be NULL. */
void problem_warn(const struct health *health, const struct health *known);

/* Two indented lines for each, the first after a newline. */
const char *problem_list_text(const struct health *health);

#endif
