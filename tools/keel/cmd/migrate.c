#include "cmd/commands.h"
#include "device/mounts.h"
#include "health/migration.h"
#include "install/undo_save.h"
#include "lib/version.h"
#include "loader/booted_system.h"
#include "util/arena.h"
#include "util/log.h"
#include "util/quote.h"

static _Noreturn void refuse_for(const struct target *target, const char *obstacle,
                                 const char *advice)
{
    refuse("%s: %s\nThe disk is unchanged%s%s", target->name, obstacle, advice != NULL ? "; " : ".",
           advice != NULL ? advice : "");
}

static void require_table(struct inspected_disk *inspected)
{
    const struct gpt *gpt = &inspected->scan.gpt;

    /* The usual advice, to convert it, would overwrite the core that follows sector 0. */
    if (!inspected->has_table && grub_is_boot_code(&inspected->stage1) &&
        mbr_classify(&gpt->mbr) == MBR_LEGACY)
        refuse_for(&inspected->target, "it is an MBR disk, and Keel boots only GPT disks", NULL);
    inspect_require_table(inspected);
    if (mbr_protective_entry(&gpt->mbr) == NULL)
        refuse_for(&inspected->target, "it has a GPT but no protective MBR", NULL);
}

/* GRUB's boot code outlasts its core if the power fails while one is replaced. */
static bool is_migrated(const struct inspected_disk *inspected)
{
    return inspected->scan.lead != NULL &&
           (stage1_is_keel(&inspected->stage1) || grub_is_boot_code(&inspected->stage1));
}

static _Noreturn void refuse_without_core(const struct inspected_disk *inspected,
                                          const struct why *why)
{
    const struct target *target = &inspected->target;

    if (grub_is_boot_code(&inspected->stage1))
        refuse_for(target, why->text, NULL);
    if (stage1_is_keel(&inspected->stage1))
        refuse("%s has no GRUB to replace: Keel boots it already", target->name);
    refuse("%s has no GRUB for BIOS to replace: %s\nTo put Keel on it: keel install %s%s",
           target->name, why->text, target->name,
           inspected->scan.slot_count > 0 ? "" : " --add-partition");
}

/* The judgement was of the disk as it is. This is of the disk as the writes would leave it. */
static void require_same_boot(const struct installation *job)
{
    const struct health *after = health_predict(&job->plan);
    const struct grub_script *script = migration_leader(&after->boot);
    const struct candidate *once = after->boot.once;
    const struct target *target = &job->inspected->target;
    const char *obstacle =
        once != NULL ? migration_entry_obstacle(once, &after->inspected->scan) : NULL;

    if (obstacle != NULL)
        refuse_for(target, text("grub-reboot has chosen the next boot, and %s", obstacle), NULL);
    if (script == NULL || after->will_boot == NULL || after->boot.first != script->default_entry ||
        after->will_boot != (once != NULL ? once : script->default_entry))
        refuse_for(target,
                   text("Keel would boot %s in place of GRUB's default",
                        after->will_boot != NULL ? printable(after->will_boot->name) : "nothing"),
                   NULL);
}

static void print_files(const struct candidate_result *result)
{
    for (uint32_t i = 0; i < result->file_count; i++) {
        const struct described_file *file = &result->files[i];
        if (i == 0)
            say("Kernel:        %s\nCommand line:  %s", printable(file->name),
                printable(file->arguments));
        else
            say("With:          %s%s%s", printable(file->name), *file->arguments != '\0' ? " " : "",
                printable(file->arguments));
    }
}

static void print_boot(const struct health *after)
{
    const struct grub_script *script = migration_leader(&after->boot);

    if (script == NULL)
        return;
    say("Configuration: %s in %s", printable(script->path), printable(script->device->name));
    for (const struct candidate_result *at = after->results; at != NULL; at = at->next) {
        if (at->candidate != script->default_entry)
            continue;
        say("Default:       %s (%s)", printable(at->candidate->name),
            printable(at->candidate->title));
        print_files(at);
    }
    if (after->boot.once != NULL)
        say("Next boot:     %s (%s), once", printable(after->boot.once->name),
            printable(after->boot.once->title));
}

static void print_outlook(const char *disk)
{
    inform(
        "\nTo go back to GRUB: keel uninstall %s\n"
        "Keep GRUB's package, since it writes grub.cfg for each new kernel. An upgrade of it may "
        "run\ngrub-install, which puts GRUB back. The machine then still boots, and you can "
        "repeat\n"
        "keel migrate %s\nThe page from-grub.md of the manual says how to prevent that.",
        disk, disk);
}

/* After keel install --force, which sets no lead. */
static bool find_kept_core(const struct inspected_disk *inspected, struct grub_core *core)
{
    const struct slot *home = inspect_home_slot(inspected);
    struct why ignored;

    return stage1_is_keel(&inspected->stage1) && home != NULL && slot_keeps_grub(home) &&
           grub_core_kept(home, core, &ignored);
}

/* The file system may have a new UUID, as Fedora CoreOS gives it one at its first boot. */
static bool can_repair_lead(struct inspected_disk *inspected)
{
    struct grub_core core;

    return !migration_has_leader(inspected) && find_kept_core(inspected, &core) &&
           migration_judge(inspected, &core)->obstacle == NULL;
}

/* Returns whether sector 0 starts a GRUB, which is then replaced. */
static bool plan_writes(struct installation *job)
{
    static struct grub_core core;
    struct inspected_disk *inspected = job->inspected;
    struct why why;
    bool is_started = grub_core_find(inspected, &core, &why);

    if (!is_started && is_migrated(inspected) && !can_repair_lead(inspected)) {
        installer_replace_grub(job, NULL, inspected->scan.lead);
        inform("%s is migrated already.", inspected->target.name);
        return false;
    }
    if (!is_started && !find_kept_core(inspected, &core))
        refuse_without_core(inspected, &why);
    const struct migration *migration = migration_judge(inspected, &core);
    if (migration->obstacle != NULL)
        refuse_for(&inspected->target, migration->obstacle, migration->advice);
    installer_replace_grub(job, is_started ? &core : NULL, &migration->folder.lead);
    require_same_boot(job);
    return is_started;
}

/* NULL if none is to be written. */
static const char *undo_file(const struct installation *job, const char *path)
{
    if (path == NULL)
        return NULL;
    if (undo_save_is_done(path, &job->plan, &job->inspected->scan.gpt, job->partition)) {
        inform("Keeping the undo file %s.", quoted(path));
        return NULL;
    }
    undo_save_require_creatable(path);
    return path;
}

int cmd_migrate(const struct options *options)
{
    static struct inspected_disk inspected;
    struct installation job = {options->loader, .inspected = &inspected,
                               .plan.target = &inspected.target};
    const char *disk = booted_system_disk_unless(options->disk, "migrate", options->typed);

    inspect_open(&inspected, disk, !options->dry_run);
    const char *name = inspected.target.name;
    require_table(&inspected);
    mounts_settle(&inspected.target);
    bool replaces = plan_writes(&job);
    const char *undo = undo_file(&job, options->undo);

    installer_warn(&job);
    if (options->dry_run || !options->quiet)
        print_boot(job.predicted);
    if (options->dry_run) {
        if (undo != NULL)
            say("What is overwritten would be saved to %s.", quoted(undo));
        say("Keel %s %s partition %u.", KEEL_VERSION,
            replaces                 ? "would replace GRUB in"
            : job.plan.first != NULL ? "would be installed in"
                                     : "is up to date in",
            job.partition->number);
        write_plan_dry_run(&job.plan);
        return EXIT_DONE;
    }
    if (undo != NULL) {
        undo_save(undo, &job.plan, &inspected.scan.gpt, job.partition);
        inform("Saved what is overwritten to %s", quoted(undo));
    }
    write_plan_apply(&job.plan);
    inform("Keel %s %s partition %u of %s.", KEEL_VERSION,
           replaces                 ? "has replaced GRUB in"
           : job.plan.first != NULL ? "is installed in"
                                    : "is up to date in",
           job.partition->number, name);
    installer_report(&job);
    if (replaces)
        print_outlook(name);
    return EXIT_DONE;
}
