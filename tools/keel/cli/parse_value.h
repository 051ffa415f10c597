/* The values of options. Each function fails on anything else, and may then have set its result. */
#ifndef KEEL_CLI_PARSE_VALUE_H
#define KEEL_CLI_PARSE_VALUE_H

#include "disk/layout.h"
#include "gpt/pmbr.h"
#include "load/video.h"

/* Decimal, or hexadecimal after 0x; then K, M, G or T for powers of 1024, also as KB or KiB. */
bool parse_value_u32(const char *spelled, uint32_t least, uint32_t most, uint32_t *number);

/* The same from 1 up, or a decimal fraction of a unit, such as 1.5G, rounded up to a byte. */
bool parse_value_size(const char *spelled, uint64_t most, uint64_t *size);

/* As uuidgen prints it, and not all zero. */
bool parse_value_guid(const char *spelled, struct guid *guid);

/* The name of a kind that can be stored. */
bool parse_value_kind(const char *name, enum payload_kind *kind);

/* One of the two words. */
bool parse_value_switch(const char *word, const char *on, const char *off, enum switch_option *to);

/* SECONDS, "forever" or "auto". */
bool parse_value_timeout(const char *value, struct settings *settings);

/* A number of tries, or "off". */
bool parse_value_auto_trial(const char *value, struct settings *settings);

/* PORT[,BAUD] or "off". */
bool parse_value_serial(const char *value, struct settings *settings);

/* WxH or WxHxBPP. The depth is 0 if it is not given. */
bool parse_value_resolution(const char *value, struct video_wish *wish);

#endif
