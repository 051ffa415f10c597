#!/bin/sh
# Keeps one Boot Loader Specification entry in /boot/loader/entries for each installed kernel.
# It is installed as PREFIX/lib/keel/keel-entry; docs/guides/hooks.md describes it.
set -eu
export LC_ALL=C PATH="$PATH:/usr/sbin:/sbin"
umask 022

# Kernel packages may be talking to debconf on these.
exec </dev/null >&2

MARK='# Written by keel-entry. Remove this line to keep it from changing or removing this file.'
DEFAULT_TRIES=3

usage() {
    echo "Usage: keel-entry [--root DIR] VERSION | --all"
    echo "Writes the boot entry of an installed kernel, or removes that of one that is gone."
    exit "$1"
}

warn() {
    printf 'keel-entry: %s\n' "$*"
}

fail() {
    warn "$@"
    exit 1
}

# A file's lines as one, without comments and what editors add.
setting() {
    awk '{ sub(/^\357\273\277/, ""); sub(/^[ \t]+/, ""); sub(/[ \t\r]+$/, "") }
        /^[^#]/ { printf "%s%s", gap, $0; gap = " " }' <"$1"
}

# The running command line, less the words that loaders add for one boot. As in Linux, quotes keep
# a word together, and what follows "--" is for init. Only a "gpt" at the front is Keel's.
running_line() {
    awk '{
        while (match($0, /([^ \t"]|"[^"]*("|$))+/)) {
            word = substr($0, RSTART, RLENGTH)
            $0 = substr($0, RSTART + RLENGTH)
            if (!for_init && word ~ /^"?keel\.(booted|trial)=/)
                continue
            if (!seen++ && word == "gpt" || !for_init && word ~ /^"?(BOOT_IMAGE|initrd)=/)
                continue
            for_init = for_init || word == "--"
            printf "%s%s", gap, word
            gap = " "
        }
    }' <"$root/proc/cmdline"
}

has_root() {
    case " $1" in
    *[[:space:]]root=*) ;;
    *) return 1 ;;
    esac
}

find_options() {
    is_running_line=
    if [ -e "$root/etc/kernel/cmdline" ]; then
        options=$(setting "$root/etc/kernel/cmdline")
    elif [ -e "$root/proc/cmdline" ]; then
        options=$(running_line)
        is_running_line=yes
    else
        # As in a chroot. That is no reason to fail a package's installation.
        warn "warning: no entry was written: put the command line in /etc/kernel/cmdline"
        exit 0
    fi
    has_root "$options" ||
        warn "warning: the command line \"$options\" has no root=; set it in /etc/kernel/cmdline"
}

# Sets `counter` to what follows the name of a new kernel's entry.
find_counter() {
    counter=
    [ -e "$root/etc/kernel/tries" ] || return 0
    tries=$(setting "$root/etc/kernel/tries")
    case $tries in
    [1-9] | [1-9][0-9] | 1[0-9][0-9] | 2[0-4][0-9] | 25[0-5]) counter=+$tries ;;
    *)
        warn "warning: /etc/kernel/tries is not a number from 1 to 255; using $DEFAULT_TRIES"
        counter=+$DEFAULT_TRIES
        ;;
    esac
}

# The field $1 of os-release, or else $2.
os_release() {
    for release in "$root/etc/os-release" "$root/usr/lib/os-release"; do
        [ -f "$release" ] || continue
        value=$(sed -n "s/^$1=[\"']\{0,1\}\([^\"']*\).*/\1/p" "$release" | tail -n 1)
        break
    done
    printf '%s' "${value:-$2}"
}

# The version $1, spelled so that the loader's order (UAPI.10) is that of `linux-version sort`.
# That compares numbers as numbers, and the text between them, split before each "-", in ASCII;
# "-rc" and "-trunk" are older than nothing at all. UAPI.10 skips "+" and "_", and its order is
# "~", the end, "-", "^", ".", letters, digits. So each piece of text gets the marks that rank as
# its own do in ASCII, and ends in "~" to be older than any longer piece. 6.1.2 stays as it is.
# One exception: linux-version takes +deb13+1-amd64 for older than the +deb13-amd64 that it follows,
# so that serial number is read as in +deb13.1.
sortable_version() {
    echo "$1" | sed -E 's/(\+[a-z]+[0-9]+)\+([0-9])/\1.\2/' | awk '{
        while (match($0, /^([0-9]+|-[^-0-9]*|[^-0-9]+)/)) {
            piece = substr($0, 1, RLENGTH)
            $0 = substr($0, RLENGTH + 1)
            if (piece !~ /^([0-9]+|\.)$/) {
                gsub(/~/, "zz", piece)
                gsub(/_/, "ZZ", piece)
                sub(/^-/, piece ~ /^-(rc|trunk)$/ ? "~" : "^", piece)
                gsub(/\+/, "-", piece)
                sub(/^\./, "A.", piece)
                piece = piece "~"
            }
            printf "%s", piece
        }
    }'
}

entry_text() {
    # Paths start at the top of the file system that holds the entry.
    folder=/boot
    [ "$(stat -L -c %d "$boot")" = "$(stat -L -c %d "$root/")" ] || folder=
    echo "$MARK"
    printf 'title %s, Linux %s\n' "$(os_release PRETTY_NAME Linux)" "$1"
    # Versions order only entries with a sort key.
    printf 'sort-key %s\n' "$(os_release ID linux)"
    echo "version $(sortable_version "$1")"
    echo "linux $folder/vmlinuz-$1"
    [ ! -f "$boot/initrd.img-$1" ] || echo "initrd $folder/initrd.img-$1"
    [ -z "$2" ] || printf 'options %s\n' "$2"
}

is_ours() {
    [ -f "$1" ] && [ ! -L "$1" ] && [ "$(head -n 1 "$1")" = "$MARK" ]
}

uses_initrds() {
    set -- "$boot"/initrd.img-*
    [ -e "$1" ]
}

is_version() {
    case $1 in
    '' | -* | *[!A-Za-z0-9._+~-]*) return 1 ;;
    esac
}

# The disk's loader may be a Keel that replays no journal, so changes have to reach their own
# places. On ext4 a sync does that. On XFS it only writes the log, which a freeze then empties.
settle() {
    sync -f "$boot"
    [ "$(stat -f -c %T "$boot")" = xfs ] || return 0
    mount_point=$(stat -c %m "$boot/")
    # What lies above --root is not ours to freeze.
    case $mount_point/ in
    "$root"/*) ;;
    *) return 0 ;;
    esac
    (
        trap '' HUP INT QUIT TERM # to be stopped in between would hang the machine
        fsfreeze --freeze "$mount_point" && fsfreeze --unfreeze "$mount_point"
    ) || warn "warning: cannot flush the log of $mount_point; be sure to shut down cleanly"
}

# Gives the file $1 the text $2.
replace() {
    [ ! -f "$1" ] || [ "$(cat "$1")" != "$2" ] || return 0
    mkdir -p "$entries"
    printf '%s\n' "$2" >"$draft"
    settle # the kernel, the initrd and the text are on the disk before a name leads to them
    mv -f "$draft" "$1"
}

write_entry() {
    line=$options
    # The running system may be a rescue system, and a line with no root= is likely a mistake.
    if [ -f "$2" ] && { [ -n "$is_running_line" ] || ! has_root "$options"; }; then
        kept=$(sed -n 's/^options //p' "$2")
        ! has_root "$kept" || line=$kept
    fi
    text=$(entry_text "$1" "$line")
    replace "$2" "$text"
}

# Versions compare rightly only if all are spelled alike, and Keel 0.1.0 spelled them otherwise.
respell_versions() {
    for entry in "$entries"/keel-*.conf; do
        is_ours "$entry" || continue
        version=$(sed -n 's|^linux .*/vmlinuz-||p' "$entry")
        is_version "$version" || continue
        text=$(sed "s/^version .*/version $(sortable_version "$version")/" "$entry")
        replace "$entry" "$text"
    done
}

# Makes the entry for version $1 agree with /boot. If it is new, $2 follows its name.
# This goes by the files, since dpkg also runs the removal hooks when it upgrades a package.
update() {
    name=$entries/keel-$(echo "$1" | tr + _) # a "+" could pass for a counter
    found=
    for file in "$name.conf" "$name"+[0-9]*.conf; do
        [ -e "$file" ] || [ -L "$file" ] || continue
        found=yes
        if ! is_ours "$file"; then
            warn "leaving $file alone, since it lacks the first line that keel-entry writes"
        elif [ -f "$boot/vmlinuz-$1" ]; then
            write_entry "$1" "$file"
        else
            rm -f "$file"
        fi
    done
    [ -n "$found" ] || [ ! -f "$boot/vmlinuz-$1" ] || write_entry "$1" "$name$2.conf"
}

# Kernels that were there before the hooks are not new, and so are not put on trial.
update_all() {
    find_options
    for kernel in "$boot"/vmlinuz-*; do
        version=${kernel#"$boot"/vmlinuz-}
        case $version in
        *.dpkg-* | *.old | *.bak | *.sig | *.signed | *~) ;;
        *)
            is_version "$version" || continue
            update "$version" ''
            [ -f "$boot/initrd.img-$version" ] || ! uses_initrds ||
                warn "warning: Linux $version has no initrd"
            ;;
        esac
    done
    for entry in "$entries"/keel-*.conf; do
        is_ours "$entry" || continue
        kernel=$(sed -n 's|^linux .*/||p' "$entry")
        [ -f "$boot/$kernel" ] || rm -f "$entry"
    done
}

update_one() {
    is_version "$1" || fail "\"$1\" is not a kernel version"
    counter=
    if [ -f "$boot/vmlinuz-$1" ]; then
        find_options
        find_counter
    fi
    respell_versions
    update "$1" "$counter"
}

root=
if [ "${1-}" = --root ] && [ $# -ge 2 ]; then
    root=$(realpath -e -- "$2")
    root=${root%/}
    shift 2
fi
[ $# = 1 ] || usage 2
boot=$root/boot
entries=$boot/loader/entries
draft=$entries/.keel-entry.$$
trap 'rm -f "$draft"' EXIT
trap 'exit 1' HUP INT TERM

case $1 in
--help) usage 0 ;;
--all) update_all ;;
-*) usage 2 ;;
*) update_one "$1" ;;
esac
settle
