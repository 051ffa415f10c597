/* A disk's health as JSON. Later releases must keep the fields of docs/reference/status.md. */
#include <jansson.h>
#include <stdio.h>

#include "entries/boot_count.h"
#include "gpt/partition.h"
#include "health/names.h"
#include "health/print.h"
#include "lib/version.h"
#include "util/log.h"
#include "util/quote.h"

static json_t *checked(json_t *value)
{
    if (value == NULL)
        refuse("out of memory");
    return value;
}

#define OBJECT(...) checked(json_pack(__VA_ARGS__))

/* Exact where it is UTF-8, which is all that JSON can hold. */
static json_t *string(const char *raw)
{
    json_t *exact = raw != NULL ? json_string(raw) : json_null();

    return exact != NULL ? exact : json_string(printable(raw));
}

static json_int_t number(uint64_t value)
{
    return (json_int_t)min64(value, INT64_MAX);
}

static void append(json_t *array, json_t *value)
{
    if (json_array_append_new(array, value) != 0)
        refuse("out of memory");
}

static json_t *mbr_json(const struct mbr *mbr)
{
    const struct mbr_entry *guard = mbr_protective_entry(mbr);

    return OBJECT("{ss so sb}", "kind", names_mbr_kind(mbr_classify(mbr)), "entry",
                  guard != NULL ? json_integer(guard - mbr->entries + 1) : json_null(), "active",
                  guard != NULL && guard->status == MBR_ACTIVE);
}

static json_t *gpt_copy_json(const struct gpt_copy *copy)
{
    return OBJECT("{ss ss}", "header", copy_state_name(copy->header_state), "entries",
                  copy_state_name(copy->array_state));
}

static json_t *gpt_json(const struct inspected_disk *inspected)
{
    const struct gpt *gpt = &inspected->scan.gpt;

    if (!inspected->has_table)
        return json_null();
    return OBJECT("{ss so so}", "guid", partition_guid_name(&gpt_header(gpt)->disk_guid), "primary",
                  gpt_copy_json(&gpt->copies[GPT_PRIMARY]), "backup",
                  gpt_copy_json(&gpt->copies[GPT_BACKUP]));
}

static json_t *partition_json(const struct partition *partition)
{
    const struct gpt_entry *entry = &partition->entry;
    json_t *bits = checked(json_array());

    for (uint32_t bit = 0; bit < ATTRIBUTE_BITS; bit++)
        if (entry->attributes >> bit & 1)
            append(bits, json_integer(bit));
    return OBJECT("{sI sI sI ss ss ss so so}", "number", number(partition->number), "start",
                  number(entry->first_lba), "size", number(partition->size), "type",
                  partition_guid_name(&entry->type), "type_name", partition_type_name(partition),
                  "guid", partition_guid_name(&entry->guid), "label",
                  string(partition_label(partition)), "attributes", bits);
}

static json_t *stage2_json(const struct stage2_copy *copy)
{
    return OBJECT("{ss so}", "state", copy_state_name(copy->state), "version",
                  string(copy_is_bad(copy->state) ? NULL : copy->version));
}

static json_t *priority_json(const struct scan *scan, const struct slot *slot)
{
    if (slot == NULL || slot->record == NULL)
        return json_null();
    return json_integer(policy_of(scan, slot->partition) & POLICY_PRIORITY);
}

static json_t *slot_json(const struct scan *scan, const struct slot_health *found)
{
    const struct slot *slot = found->slot;

    return OBJECT("{sI ss so s[oo] s[ss]}", "partition", number(slot->partition->number), "holds",
                  found->contents.name, "priority", priority_json(scan, slot), "stage2",
                  stage2_json(&found->stage2[0]), stage2_json(&found->stage2[1]), "record",
                  copy_state_name(slot->record_states[0]), copy_state_name(slot->record_states[1]));
}

static const char *state_name(const struct candidate *candidate)
{
    if (!candidate->on_trial)
        return "confirmed";
    return is_spent(candidate) ? "spent" : "trial";
}

static json_t *name_json(const struct candidate *candidate)
{
    return string(candidate != NULL ? candidate->name : NULL);
}

static json_t *result_json(const struct health *health, const struct candidate_result *result)
{
    const struct candidate *candidate = result->candidate;
    json_t *listed =
        OBJECT("{so ss so so sI ss so so so sb}", "name", name_json(candidate), "state",
               state_name(candidate), "tries_left",
               candidate->on_trial ? json_integer(tries_left(candidate)) : json_null(), "title",
               string(candidate->title), "partition", number(candidate->partition->number),
               "source", names_source(candidate), "volume", string(names_volume(candidate)), "path",
               string(candidate->origin), "priority",
               priority_json(&health->inspected->scan, candidate->slot), "automatic",
               result->is_automatic);

    if (health->is_only_listed)
        return listed;
    json_t *files = checked(json_array());
    for (uint32_t i = 0; i < result->file_count; i++) {
        const struct described_file *file = &result->files[i];
        append(files, OBJECT("{so sI so}", "name", string(file->name), "size", number(file->size),
                             "arguments", string(file->arguments)));
    }
    if (json_object_update_new(listed, OBJECT("{ss so so}", "kind", result->kind, "files", files,
                                              "failure", string(result->failure))) != 0)
        refuse("out of memory");
    return listed;
}

static json_t *candidates_json(const struct health *health)
{
    json_t *candidates = checked(json_array());

    for (const struct candidate_result *at = health->results; at != NULL; at = at->next)
        append(candidates, result_json(health, at));
    return candidates;
}

static json_t *default_json(const struct health *health)
{
    return string(names_default(&health->inspected->scan, &health->boot));
}

static json_t *settings_json(const struct health *health)
{
    const struct settings *settings = &health->inspected->scan.home.settings;
    const struct settings *serial = health_serial(health);
    uint32_t timeout = health->boot.timeout;

    return OBJECT("{so so sb sb so sb so}", "default", default_json(health), "auto_trial",
                  settings->auto_tries != 0 ? json_integer(settings->auto_tries) : json_null(),
                  "ide_dma", !settings->no_ide_dma, "chs", inspect_has_chs(health->inspected),
                  "timeout", timeout == TIMEOUT_FOREVER ? json_null() : json_integer(timeout),
                  "editor", health->boot.has_editor, "serial",
                  serial->serial_divisor == 0
                      ? json_null()
                      : OBJECT("{si si}", "port", serial->serial_port, "baud",
                               SERIAL_BAUD_MAX / serial->serial_divisor));
}

static json_t *grub_json(const struct migration *migration)
{
    if (migration == NULL)
        return json_null();
    return OBJECT("{so so so}", "configuration", string(migration->folder.file), "default",
                  string(migration->name), "obstacle", string(migration->obstacle));
}

static void add_lists(json_t *root, const struct health *health)
{
    const struct gpt *gpt = &health->inspected->scan.gpt;

    for (uint32_t i = 0; health->inspected->has_table && i < gpt->count; i++)
        append(json_object_get(root, "partitions"), partition_json(&gpt->partitions[i]));
    for (uint32_t i = 0; i < health->slot_count; i++)
        append(json_object_get(root, "slots"),
               slot_json(&health->inspected->scan, &health->slots[i]));
    for (const struct problem *note = health->warnings; note != NULL; note = note->next)
        append(json_object_get(root, "warnings"),
               OBJECT("{ss ss ss*}", "code", note->code, "text", note->text, "fix", note->fix));
    for (const struct problem *problem = health->problems; problem != NULL; problem = problem->next)
        append(json_object_get(root, "problems"),
               OBJECT("{ss ss ss}", "code", problem->code, "text", problem->text, "fix",
                      problem->fix));
}

static void dump(json_t *root)
{
    /* As ASCII, no control character of any kind reaches a terminal. */
    json_dumpf(root, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    putchar('\n');
    json_decref(root);
}

void print_json(const struct health *health)
{
    static const char *const states[] = {
        [EXIT_DONE] = "healthy", [EXIT_DAMAGED] = "damaged", [EXIT_REFUSED] = "unbootable"};
    const struct inspected_disk *inspected = health->inspected;
    json_t *disk = OBJECT("{so sI sI}", "path", string(inspected->target.path), "size",
                          number(inspected->target.size), "sector_size",
                          number(disk_sector_size(&inspected->target.disk)));
    json_t *stage1 = OBJECT(
        "{ss so}", "state", names_stage1_state(health->stage1), "version",
        string(health->stage1 == STAGE1_GOOD ? names_stage1_version(&inspected->stage1) : NULL));
    json_t *root =
        OBJECT("{ss ss so so so so so so s[] so so so s[] so s[] s[]}", "version", KEEL_VERSION,
               "state", health->is_unread ? "unknown" : states[health_status(health)], "will_boot",
               name_json(health->will_boot), "next", name_json(health->boot.once), "booted",
               name_json(health->booted), "disk", disk, "mbr", mbr_json(&inspected->scan.gpt.mbr),
               "gpt", gpt_json(inspected), "partitions", "stage1", stage1, "settings",
               settings_json(health), "grub", grub_json(health->migration), "slots", "candidates",
               candidates_json(health), "warnings", "problems");

    add_lists(root, health);
    dump(root);
}

void print_json_list(const struct health *health)
{
    dump(OBJECT("{ss so so so so so}", "version", KEEL_VERSION, "default", default_json(health),
                "first", name_json(health->will_boot), "next", name_json(health->boot.once),
                "booted", name_json(health->booted), "candidates", candidates_json(health)));
}
