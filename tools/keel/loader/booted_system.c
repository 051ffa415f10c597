#include "loader/booted_system.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "device/mounts.h"
#include "lib/text.h"
#include "loader/grub_core.h"
#include "util/arena.h"
#include "util/fileio.h"
#include "util/log.h"
#include "util/quote.h"

#define KEY "keel.booted="
#define TRIAL_KEY "keel.trial="

const char *booted_system_command_line(void)
{
    char line[2 * COMMAND_LINE_MAX] = "";
    FILE *file = fopen("/proc/cmdline", "re");

    if (file == NULL)
        refuse("/proc/cmdline: %s\nMount /proc, or give the disk and the name.", strerror(errno));
    if (fgets(line, sizeof line, file) == NULL)
        line[0] = '\0';
    fclose(file);
    return text("%s", line);
}

const char *booted_system_name(void)
{
    const char *line = booted_system_command_line();

    /* The loader puts its words first, so one that was copied into a stored line is not taken. */
    const char *name = strstr(line, KEY);
    if (name == NULL || (name != line && name[-1] != ' '))
        return NULL;
    name += strlen(KEY);
    bool in_quotes = *name == '"';
    name += in_quotes;
    return text("%.*s", (int)strcspn(name, in_quotes ? "\"\n" : " \n"), name);
}

uint32_t booted_system_trial(void)
{
    const char *line = booted_system_command_line();
    const char *name = booted_system_name();

    if (name == NULL)
        return 0;
    /* The loader's own follows the name. kernel-install copies older ones into new entries. */
    const char *end = strstr(line, KEY) + strlen(KEY);
    end += *end == '"';
    end += strlen(name);
    end += *end == '"';
    const char *key = text_after(end, " " TRIAL_KEY);
    return key != NULL ? (uint32_t)strtoul(key, NULL, 16) : 0;
}

static bool read_boot_code(const char *path, struct stage1 *code)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0 && errno == EACCES)
        refuse("%s: no permission to read it\nRun the command with sudo.", path);
    if (fd < 0)
        return false;
    bool ok = fileio_read(fd, 0, code, sizeof *code);
    close(fd);
    return ok;
}

static bool holds_keel(const char *path)
{
    struct stage1 code;

    return read_boot_code(path, &code) && stage1_is_keel(&code);
}

static bool holds_loader(const char *path)
{
    struct stage1 code;

    return read_boot_code(path, &code) && (stage1_is_keel(&code) || grub_is_boot_code(&code));
}

static _Noreturn void ask_for_disk(const char *reason, const char *command, const char *rest)
{
    refuse("%s\nGive the disk, which lsblk lists: keel %s DISK%s", reason, command, rest);
}

static const char *find_disk(const char *command, const char *typed)
{
    const char *rest = text_after(typed, text("keel %s", command));
    const char *found = NULL;
    const char *commands = "";
    uint32_t count = 0;

    if (access("/sys/firmware/efi", F_OK) == 0)
        ask_for_disk("this system was started by UEFI, where neither Keel nor GRUB for BIOS runs",
                     command, rest);
    for (const char *const *disk = mounts_disks_beneath("/boot"); *disk != NULL; disk++) {
        if (!holds_loader(*disk))
            continue;
        found = *disk;
        commands = text("%s\n  keel %s %s%s", commands, command, quoted(found), rest);
        count++;
    }
    /* Any other disk with a loader may be another system's, as under a rescue system. */
    if (count == 0)
        ask_for_disk("found no disk beneath /boot that holds GRUB or Keel", command, rest);
    if (count > 1)
        refuse("/boot lies on %u disks, and any of them may have started this system\n"
               "Run the command for each:%s",
               count, commands);
    return found;
}

const char *booted_system_disk_unless(const char *given, const char *command, const char *typed)
{
    return given != NULL ? given : find_disk(command, typed);
}

const char *const *booted_system_disks(void)
{
    glob_t found = {0};
    size_t count = 0;

    /* Only those with hardware behind them: no loop, RAID or mapped views of the same bytes. */
    glob("/sys/block/*/device", 0, NULL, &found);
    const char **disks = allocate((found.gl_pathc + 1) * sizeof *disks);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char *name = found.gl_pathv[i] + strlen("/sys/block/");
        *strchr(name, '/') = '\0';
        for (char *at = name; (at = strchr(at, '!')) != NULL;) /* how sysfs spells a slash */
            *at = '/';
        const char *path = text("/dev/%s", name);
        if (holds_keel(path))
            disks[count++] = path;
    }
    globfree(&found);
    return disks;
}
