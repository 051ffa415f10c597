/* For create, install and migrate: the writes that put the loader and a payload in a partition. */
#ifndef KEEL_INSTALL_INSTALLER_H
#define KEEL_INSTALL_INSTALLER_H

#include "device/probe.h"
#include "gpt/edit.h"
#include "health/health.h"
#include "install/grub_takeover.h"
#include "install/payload_input.h"
#include "install/settings.h"

struct installation {
    struct loader_request request;
    bool force; /* the present payload may go if the new one does not fit beside it */
    const struct payload_input *input; /* may be NULL */
    struct inspected_disk *inspected;
    struct write_plan plan;
    struct gpt_edit table;
    const struct partition *partition;
    const struct slot *slot;        /* NULL to start afresh */
    struct probe_result contents;   /* what the partition holds now */
    const struct health *predicted; /* set by installer_warn */
    const struct grub_lead *lead;   /* NULL keeps what the disk has */
    struct slot_basics basics;      /* that every slot gets; set by installer_fill_slot */
    struct grub_takeover grub;      /* zero unless GRUB is overwritten */
};

/*
 * Lists all the writes that put Keel in the place of this GRUB, keep it as the last candidate and
 * make `lead` lead the list; or ends the command, as when its partition is too small. The caller
 * sets `request`, `inspected` and `plan.target`. It may then look at health_predict(&plan), and
 * goes on with installer_warn, write_plan_apply or write_plan_dry_run, and installer_report.
 * No undo file is needed, since keel uninstall puts that GRUB back.
 *
 * `core` is NULL where Keel is on the disk already: then only the loader, the settings and the
 * lead are brought up to date.
 */
void installer_replace_grub(struct installation *installation, const struct grub_core *core,
                            const struct grub_lead *lead);

/* Lists the writes inside the partition, and brings stage 2 up to date in all other slots. */
void installer_fill_slot(struct installation *installation);

/* Lists the writes to sector 0. They come last, except in a takeover from GRUB. */
void installer_finish(struct installation *installation);

/* Before the writes: a sentence on what the disk would then have to boot. */
const char *installer_predict(const struct installation *installation);

/* Once the plan is complete: warns of all that would be wrong with the disk afterwards. */
void installer_warn(struct installation *installation);

/* After the writes: reads all back, says what will boot, and warns of what was not foreseen. */
void installer_report(struct installation *installation);

#endif
