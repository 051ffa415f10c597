/* What the running system can tell of its own boot. */
#ifndef KEEL_LOADER_BOOTED_SYSTEM_H
#define KEEL_LOADER_BOOTED_SYSTEM_H

#include "lib/base.h"

/* The kernel's; ends the command if it cannot be read. */
const char *booted_system_command_line(void);

/* The name in keel.booted= on the kernel's command line; NULL if nothing was on trial. */
const char *booted_system_name(void);

/* The key in keel.trial=, which an automatic trial gets; 0 if there is none. */
uint32_t booted_system_trial(void);

/* The whole disks whose sector 0 holds Keel, ended by NULL. Ends the command without permission. */
const char *const *booted_system_disks(void);

/*
 * `given`, or if that is NULL the disk that started this system: the one beneath /boot whose
 * sector 0 holds GRUB or Keel. If there is not exactly one, ends the command, and asks for the disk
 * in a `command` such as "status". The advice keeps the other words of `typed`, which is that
 * command as it was given.
 */
const char *booted_system_disk_unless(const char *given, const char *command, const char *typed);

#endif
