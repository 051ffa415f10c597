#!/bin/sh
# Makes the Debian package from a built keel. It has no maintainer scripts, so installing it runs
# nothing. Usage: SOURCE_DATE_EPOCH=N deb.sh BUILD_FOLDER VERSION
set -eu
umask 022
export LC_ALL=C
build=$1 version=$2

if [ "$(dpkg-parsechangelog -l tools/packaging/debian/changelog -S Version)" != "$version" ]; then
    echo "make deb: add an entry for $version to tools/packaging/debian/changelog" >&2
    exit 1
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R tools/packaging/debian "$work"
root=$work/debian/keel
doc=$root/usr/share/doc/keel

DESTDIR=$root PREFIX=/usr SYSCONFDIR=/etc UNITDIR=/lib/systemd/system \
    tools/packaging/files.sh install "$build" "$version" >/dev/null
strip --remove-section=.comment --remove-section=.note "$root/usr/bin/keel"
install -D -m 644 LICENSE "$doc/copyright"
install -m 644 README.md tools/packaging/debian/changelog "$doc"
cp -R docs examples "$doc"
rm "$doc/examples/demo.sh"
chmod -R u=rwX,go=rX "$doc/docs" "$doc/examples"
# Links into the sources become plain text.
sed -i -E 's#\[([^]]*)\]\((\.\./)+(boot|stage2|tests|tools)/[^)]*\)#\1#g; s#]\(LICENSE\)#](copyright)#' \
    "$doc/README.md" "$doc"/docs/*/*.md
gzip -9n "$doc/changelog" "$root/usr/share/man/man8/keel.8"

mkdir "$root/DEBIAN"
(
    cd "$root"
    find etc -type f | sort | sed 's|^|/|' >DEBIAN/conffiles
    find . -type f ! -path './DEBIAN/*' ! -path './etc/*' -printf '%P\n' | sort |
        xargs -d '\n' md5sum >DEBIAN/md5sums
    cd "$work"
    dpkg-shlibdeps debian/keel/usr/bin/keel
    dpkg-gencontrol -Pdebian/keel
)
find "$root" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
deb=$build/keel_${version}_$(dpkg --print-architecture).deb
dpkg-deb --root-owner-group -Zxz --build "$root" "$deb" >/dev/null
echo "$deb"
