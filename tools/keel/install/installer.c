#include "install/installer.h"

#include <string.h>

#include "entries/list.h"
#include "gpt/free_space.h"
#include "health/check_entries.h"
#include "health/health.h"
#include "install/confirmed.h"
#include "install/lead.h"
#include "install/slot_writer.h"
#include "install/stage1_writer.h"
#include "loader/embedded.h"
#include "loader/mirror.h"
#include "loader/slot_policy.h"
#include "util/arena.h"
#include "util/host_heap.h"
#include "util/log.h"
#include "util/quote.h"
#include "util/size_text.h"

static void settle_basics(struct installation *job)
{
    struct scan scan = job->inspected->scan;
    struct slot_basics *basics = &job->basics;
    /* Whatever Keel knew of this system is older than the GRUB that has been booting it. */
    bool starts_afresh = job->grub.is_started || (job->lead != NULL && job->lead != scan.lead);

    *basics = scan.home;
    settings_apply(basics, &job->request);
    basics->settings.chs = job->request.chs == SWITCH_KEEP ? inspect_has_chs(job->inspected)
                                                           : job->request.chs == SWITCH_ON;
    if (starts_afresh)
        basics->choice = (struct default_choice){0};
    if (job->lead != NULL)
        scan.lead = job->lead;
    if (basics->settings.auto_tries != 0 && (starts_afresh || scan.home.settings.auto_tries == 0))
        confirmed_add_present(basics, &scan);
}

static void note_surroundings(const struct installation *job, struct record *record)
{
    const struct slot *home = inspect_home_slot(job->inspected);
    const struct grub_lead *lead = job->lead != NULL ? job->lead : job->inspected->scan.lead;
    bool is_wiped = stage1_classify(&job->inspected->stage1) == STAGE1_ABSENT;

    record->hints = gpt_edit_hints(&job->table);
    settings_put(record, &job->basics);
    if (lead != NULL)
        record->lead = *lead;
    /* A sector 0 that was wiped must not cost the kept GRUB its boot code. */
    if (!stage1_is_keel(&job->inspected->stage1) &&
        !(is_wiped && home != NULL && slot_keeps_grub(home)))
        memcpy(record->replaced_code, &job->inspected->stage1, MBR_CODE_SIZE);
    else if (home != NULL)
        memcpy(record->replaced_code, home->record->replaced_code, MBR_CODE_SIZE);
}

static void upgrade_other_slots(struct installation *job)
{
    const struct scan *scan = &job->inspected->scan;

    /* Stage 1 takes the first stage 2 that it finds, in whichever slot. */
    for (uint32_t i = 0; i < scan->slot_count; i++) {
        const struct slot *slot = &scan->slots[i].slot;
        const struct partition *partition = slot->partition;
        if (slot->record == NULL || partition->number == job->partition->number ||
            !inspect_holds_keel(job->inspected, partition))
            continue;
        inspect_require_writable(job->inspected, partition);
        slot_writer_stage2(&job->plan, slot, stage2_image, stage2_image_size);
        struct slot_writer *writer = slot_writer_open(&job->plan, slot);
        note_surroundings(job, &writer->record);
        if (job->grub.core.image != NULL) /* a disk keeps only one */
            slot_writer_drop_grub(writer);
        slot_writer_commit(writer);
    }
}

/* If one beyond the two copies were left, the partition would go on counting as someone else's. */
static void erase_signature(struct installation *job)
{
    if (job->contents.signature_at < PAYLOAD_SPACE_OFFSET)
        return;
    write_plan_zero(&job->plan, "zeros over the old signature",
                    job->partition->offset + job->contents.signature_at,
                    disk_sector_size(&job->inspected->target.disk));
    write_plan_barrier(&job->plan);
}

/* Whether another slot has an intact payload that is confirmed. */
static bool has_other_confirmed(const struct health *health, const struct partition *partition)
{
    for (const struct candidate_result *at = health->results; at != NULL; at = at->next)
        if (at->candidate->slot != NULL && at->candidate->partition != partition &&
            !at->candidate->on_trial && at->failure == NULL)
            return true;
    return false;
}

/* The new payload can only take the place of the present one, which no advice may cost. */
static void permit_replacing(const struct installation *job, struct slot_shortage shortage)
{
    static struct health health;
    const struct scan *scan = &job->inspected->scan;
    const struct target *target = &job->inspected->target;
    const struct partition *partition = job->partition;
    const char *problem =
        text("%s: partition %u (%s) cannot hold the new payload (%s) beside the present one (%s)",
             target->name, partition->number, size_text(partition->size),
             size_text(job->input->size), size_text(shortage.kept_size));
    ull mib = align_up(shortage.slot_size, MIB) / MIB;
    bool is_confirmed = policy_of(scan, partition) & POLICY_SUCCESSFUL;

    host_heap_renew();
    health_check(&health, job->inspected);
    bool has_other = has_other_confirmed(&health, partition);
    if (job->force)
        warning("%s; %s", problem,
                has_other || !is_confirmed
                    ? "that one is lost"
                    : "the only confirmed payload is lost, and a power cut while it is replaced "
                      "leaves nothing to boot");
    else if (!is_confirmed && !has_other)
        refuse("%s\nEnlarge it to %llu MiB, or add --force to replace that unconfirmed payload.",
               problem, mib);
    else if (scan->slot_count > 1)
        refuse("%s\nKeep the confirmed payload, and put the new one on trial: "
               "keel update %s --payload FILE",
               problem, target->name);
    else
        refuse("%s\nEnlarge it to %llu MiB, or add a slot for keel update: %s\n"
               "With --force, the only confirmed payload would be lost.",
               problem, mib, slot_policy_adding(target, job->input->size));
}

static uint32_t name_key(const struct installation *job, uint32_t index)
{
    return boot_count_name_key(slot_policy_name(job->partition, index));
}

static bool older_is_default(const struct installation *job)
{
    return job->basics.choice.first == name_key(job, PAYLOAD_OLD);
}

/* Whether the user has gone back to the older payload, which a trial may since have overtaken. */
static bool older_is_preferred(const struct installation *job)
{
    const struct default_choice *choice = &job->basics.choice;

    return older_is_default(job) || (choice->second == name_key(job, PAYLOAD_OLD) &&
                                     choice->first != name_key(job, PAYLOAD_CURRENT));
}

static void store_payload(const struct installation *job, struct slot_writer *writer)
{
    struct stored_payload *payloads = writer->record.payloads;

    if (older_is_preferred(job) && payloads[PAYLOAD_OLD].kind != KIND_NONE) {
        struct stored_payload rejected = payloads[PAYLOAD_CURRENT];
        payloads[PAYLOAD_CURRENT] = payloads[PAYLOAD_OLD];
        payloads[PAYLOAD_OLD] = rejected;
    }
    struct slot_shortage shortage = slot_writer_payload(writer, job->input);
    if (shortage.slot_size == 0)
        return;
    permit_replacing(job, shortage);
    slot_writer_only_payload(writer, job->input);
}

/* One that is being replaced, or that can neither boot nor be put back. */
static void drop_useless_grub(const struct installation *job, struct slot_writer *writer)
{
    struct grub_core core;
    struct why why;

    if (job->grub.core.image == NULL) {
        if (!slot_keeps_grub(&writer->slot) || grub_core_kept(&writer->slot, &core, &why))
            return;
        warning("the GRUB that Keel replaced is dropped: %s", why.text);
    }
    slot_writer_drop_grub(writer);
}

/*
 * GRUB has booted since this boot state was written, so a request in it is out of date. GRUB's
 * core may also lie over one of its copies.
 */
static void renew_boot_state(struct installation *job)
{
    struct stored_state stored = job->inspected->scan.state;

    if (stored.slot == NULL)
        return;
    const struct partition *home = stored.slot->partition;
    if (home == job->partition ? job->slot == NULL
                               : inspect_write_conflict(job->inspected, home) != NULL ||
                                     !inspect_holds_keel(job->inspected, home))
        return;
    stored.state.next = 0;
    state_seal(&stored.state);
    boot_state_write(&job->plan, &stored);
    write_plan_barrier(&job->plan);
}

void installer_fill_slot(struct installation *job)
{
    struct record *model = allocate(sizeof *model);
    uint32_t flags = probe_is_other(job->contents) ? RECORD_OVERWROTE : 0;

    settle_basics(job);
    note_surroundings(job, model);
    struct slot_writer *writer =
        slot_writer_start(&job->plan, job->partition, job->slot, model, flags);
    note_surroundings(job, &writer->record);
    erase_signature(job);
    if (job->grub.is_started || probe_is_grub(job->contents))
        renew_boot_state(job);
    /* The loader goes first: the new payload may be of a kind that only it knows. */
    slot_writer_stage2(&job->plan, &writer->slot, stage2_image, stage2_image_size);
    upgrade_other_slots(job);
    drop_useless_grub(job, writer);
    if (job->input != NULL) {
        store_payload(job, writer);
        writer->record.lead = (struct grub_lead){0};
    }
    if (job->grub.core.image != NULL)
        grub_takeover_keep(&job->grub, writer);
    slot_writer_commit(writer);
    if (job->input == NULL)
        return;
    lead_clear(&job->plan, job->inspected);
    if (older_is_default(job))
        settings_move_default(&job->plan, job->inspected, job->partition, job->basics.choice.first);
}

void installer_finish(struct installation *job)
{
    const struct loader_request *request = &job->request;
    const struct partition *home = partition_is_bios_boot(job->partition)
                                       ? job->partition
                                       : inspect_home_slot(job->inspected)->partition;

    grub_takeover_order(&job->grub, &job->plan, job->inspected);
    write_plan_barrier(&job->plan);
    if (request->mbr_active != SWITCH_KEEP || request->mbr_entry != 0)
        pmbr_arrange(&job->plan, request->mbr_active, request->mbr_entry);
    stage1_writer_plan(&job->plan, job->inspected, &job->table, home, STAGE1_UPGRADE,
                       job->basics.settings.chs != 0);
    grub_takeover_finish(&job->grub, &job->plan);
}

/* They have not booted since GRUB was installed over them, and must not come before it now. */
static void warn_of_stale_payloads(const struct installation *job)
{
    const struct scan *scan = &job->inspected->scan;

    for (uint32_t i = 0; i < scan->slot_count; i++)
        if (scan->slots[i].slot.partition == job->partition &&
            slot_has_payload(&scan->slots[i].slot))
            warning("the payloads that an earlier Keel left in partition %u are dropped",
                    job->partition->number);
}

void installer_replace_grub(struct installation *job, const struct grub_core *core,
                            const struct grub_lead *lead)
{
    struct inspected_disk *inspected = job->inspected;

    gpt_edit_open(&job->table, &job->plan, &inspected->scan.gpt);
    job->lead = lead;
    job->slot = core != NULL ? NULL : inspect_home_slot(inspected);
    job->partition = job->slot != NULL ? job->slot->partition : core ? core->partition : NULL;
    if (job->partition == NULL || !partition_is_bios_boot(job->partition))
        refuse("%s: GRUB is not in a BIOS Boot partition", inspected->target.name);
    inspect_require_writable(inspected, job->partition);
    free_space_require(&inspected->target, job->partition, 0, inspected->scan.slot_count == 1);
    job->contents = probe_range(&inspected->target, job->partition->offset, job->partition->size);
    if (core == NULL && probe_is_other(job->contents) && !probe_is_grub(job->contents))
        refuse("%s: partition %u now holds %s\nSee keel status %s", inspected->target.name,
               job->partition->number, job->contents.name, inspected->target.name);
    grub_takeover_find(&job->grub, inspected, job->partition);
    slot_policy_prepare(&job->table, &inspected->scan, job->partition, false);
    installer_fill_slot(job);
    installer_finish(job);
    if (core == NULL)
        return;
    if (job->grub.kept_at == 0)
        refuse("%s: partition %u is too small: it has %s, and Keel with a copy of GRUB needs %s\n"
               "Enlarge it.",
               inspected->target.name, job->partition->number,
               size_text_exact(job->partition->size), size_text_exact(job->grub.size_needed));
    warn_of_stale_payloads(job);
}

const char *installer_predict(const struct installation *job)
{
    static struct health present;
    const struct health *health = job->predicted;

    if (job->input != NULL)
        return text("Keel would store %s.", printable(job->input->payload.parts[0].file->name));
    if (health == NULL) {
        host_heap_renew();
        health_check(&present, job->inspected);
        health = &present;
    }
    for (const struct candidate_result *at = health->results; at != NULL; at = at->next)
        if (at->failure == NULL)
            return text("Keel would boot %s (%s).", printable(at->candidate->name),
                        printable(at->candidate->title));
    return health->results == NULL
               ? text("With Keel, %s.", check_entries_why_empty(job->inspected))
               : "With Keel, nothing would boot: keel status says why each candidate fails.";
}

/* The candidate that the new payload would be, or NULL if its slot has priority 0. */
static const struct candidate *stored_candidate(const struct installation *job)
{
    for (const struct candidate *at = job->predicted->boot.first; at != NULL; at = at->next)
        if (at->slot != NULL && at->partition->number == job->partition->number &&
            at->stored == &at->slot->record->payloads[PAYLOAD_CURRENT])
            return at;
    return NULL;
}

static bool replaces_payload(const struct installation *job)
{
    return job->slot != NULL && slot_has_payload(job->slot) &&
           write_plan_touches(&job->plan, job->partition->offset + PAYLOAD_SPACE_OFFSET,
                              job->partition->size - PAYLOAD_SPACE_OFFSET);
}

static void warn_unless_first(const struct installation *job)
{
    const struct candidate *stored = stored_candidate(job);
    const struct candidate *first = job->predicted->boot.first;

    if (stored != NULL && !stored->on_trial && first->on_trial && replaces_payload(job))
        warning("%s is on trial, and the new payload replaces a fallback: it will count as "
                "confirmed without having booted",
                printable(first->name));
    if (first != NULL && stored != NULL && first != stored && first->is_default)
        warning("the payload goes into partition %u, but %s stays the default\n"
                "  fix: to boot the payload: keel set-default %s %s",
                job->partition->number, printable(first->name), job->inspected->target.name,
                stored->name);
    else if (first != NULL && first != stored)
        warning("the payload goes into partition %u, which %s\n"
                "  fix: to boot it next, on trial: keel update %s --payload FILE",
                job->partition->number,
                stored == NULL ? "has priority 0 and is never booted" : "does not boot first",
                job->inspected->target.name);
}

/* Where another loader boots now, the problems alone do not say plainly enough what is lost. */
static void warn_unless_keel_boots(const struct installation *job)
{
    const struct candidate *first = job->predicted->will_boot;

    if (first == NULL && job->contents.kind == CONTENTS_FOREIGN)
        warning("after this, nothing will boot from %s", job->inspected->target.name);
    else if (first != NULL && first->tier == TIER_KEPT)
        warning("Keel can boot nothing on %s by itself, so it will start the GRUB that it replaced",
                job->inspected->target.name);
}

void installer_warn(struct installation *job)
{
    const struct target *target = &job->inspected->target;

    if (job->grub.core.image != NULL)
        grub_takeover_explain(&job->grub, target);
    else if (stage1_classify(&job->inspected->stage1) == STAGE1_FOREIGN)
        inform("Other boot code in sector 0 is replaced, and keel uninstall %s puts it back.",
               target->name);
    if (job->partition->entry.last_lba > UINT32_MAX)
        warning("partition %u lies beyond %s, which some firmware cannot reach",
                job->partition->number, size_text(disk_bytes(&target->disk, FOUR_GIB)));
    else if (job->basics.settings.chs &&
             job->partition->entry.first_lba + disk_sectors(&target->disk, PAYLOAD_SPACE_OFFSET) >
                 STAGE1_CHS_SECTORS)
        warning("partition %u lies beyond %s, which CHS reads cannot reach", job->partition->number,
                size_text(disk_bytes(&target->disk, STAGE1_CHS_SECTORS)));
    job->predicted = health_predict(&job->plan);
    problem_warn(job->predicted, NULL);
    warn_unless_keel_boots(job);
    mirror_warn_of_bare_disks(&job->predicted->boot);
    settings_warn_of_waiting(job->predicted);
    if (job->input != NULL)
        warn_unless_first(job);
}

void installer_report(struct installation *job)
{
    static struct health health;

    inspect_read(job->inspected);
    health_check(&health, job->inspected);
    problem_warn(&health, job->predicted);
    if (health.will_boot != NULL)
        inform("It boots %s (%s).", printable(health.will_boot->name),
               printable(health.will_boot->title));
}
