# Installing and packaging. docs/guides/installing.md describes the targets and the variables.

PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
UNITDIR ?= $(PREFIX)/lib/systemd/system

# Archives carry the date of the release, which is known without git.
SOURCE_DATE_EPOCH ?= $(shell date +%s -d \
	"$$(sed -n '/^ -- /{s/.*>  //p;q;}' tools/packaging/debian/changelog)")

.PHONY: install uninstall deb dist

# Paths go by the environment, so that no shell takes them apart.
install uninstall: export DESTDIR := $(DESTDIR)
install uninstall: export PREFIX := $(PREFIX)
install uninstall: export SYSCONFDIR := $(SYSCONFDIR)
install uninstall: export UNITDIR := $(UNITDIR)

install: $(BUILD)/keel
install uninstall:
	@tools/packaging/files.sh $@ $(BUILD) $(VERSION)

deb:
	@tools/packages.sh build deb
	@$(MAKE) -s $(BUILD)/keel
	@SOURCE_DATE_EPOCH=$(SOURCE_DATE_EPOCH) tools/packaging/deb.sh $(BUILD) $(VERSION)

dist:
	@SOURCE_DATE_EPOCH=$(SOURCE_DATE_EPOCH) tools/packaging/dist.sh $(BUILD) $(VERSION)
