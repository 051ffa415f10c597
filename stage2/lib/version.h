/* The release's version. The Makefile reads the three numbers for stage 2's header. */
#ifndef KEEL_LIB_VERSION_H
#define KEEL_LIB_VERSION_H

#define KEEL_MAJOR 0
#define KEEL_MINOR 2
#define KEEL_PATCH 0

#define VERSION_TEXT(major, minor, patch) #major "." #minor "." #patch
#define EXPANDED_VERSION_TEXT(major, minor, patch) VERSION_TEXT(major, minor, patch)
#define KEEL_VERSION EXPANDED_VERSION_TEXT(KEEL_MAJOR, KEEL_MINOR, KEEL_PATCH)

#endif
