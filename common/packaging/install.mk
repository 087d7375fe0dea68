# make install | uninstall    under DESTDIR and PREFIX. install-daemon and install-lab each do a part
# make man                    the man pages, in build/man/
# make deb                    Debian packages, in build/deb/
# sudo make check-packaging   lintian and the like, which it installs if they are missing

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
LIBEXECDIR ?= $(PREFIX)/libexec/dvmesh
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/dvmesh
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
LABDIR := $(DATADIR)/dvmesh/lab
INSTALL ?= install
CC_FOR_BUILD ?= cc

PACKAGING := common/packaging
VERSION := $(shell sed -n 's/.*define DVMESH_VERSION "\(.*\)"/\1/p' common/base/version.h)
MAN_PAGES := $(patsubst $(PACKAGING)/%.in,$(BUILD)/%,$(wildcard $(PACKAGING)/man/*.in))
LAB_FILES := $(shell find common/lab -name '*.py' -o -name '*.toml' -o -name '*.html' -o -name '*.js')
EXAMPLES := babeld.conf.example $(addprefix $(PACKAGING)/,dvmesh.conf adhoc.conf alerts.yml)

.PHONY: man install install-daemon install-lab uninstall deb check-packaging always

man: $(MAN_PAGES)

$(BUILD)/describe_options: $(BUILD)/obj/$(PACKAGING)/man/describe_options.o $(BUILD)/libprograms.a
	$(CC) $(CFLAGS) $(HARDENED_LINK) $(LDFLAGS) $^ $(LIBS) -o $@

# describe_options runs during the build, so a cross-build compiles it with the native compiler.
processor_of = $(firstword $(subst -, ,$(shell $(1) -dumpmachine 2>/dev/null)))
ifeq ($(filter-out $(call processor_of,$(CC)),$(call processor_of,$(CC_FOR_BUILD))),)
DESCRIBE_OPTIONS := $(BUILD)/describe_options
else
DESCRIBE_OPTIONS := $(BUILD)/native/describe_options
$(DESCRIBE_OPTIONS): always
	+$(SUBMAKE) BUILD=$(@D) CC='$(CC_FOR_BUILD)' AR=ar CPPFLAGS= CFLAGS= LDFLAGS= $@
endif

$(BUILD)/man/%: $(PACKAGING)/man/%.in $(DESCRIBE_OPTIONS) common/base/version.h
	@mkdir -p $(@D)
	sed 's/@VERSION@/$(VERSION)/' $< | $(DESCRIBE_OPTIONS) >$@

# The lists of files below serve both install and uninstall: their $(1) is put or take.
# Those two take the mode, the source and the destination.
define put
	$(INSTALL) -D -m $(1) $(2) '$(DESTDIR)$(3)'

endef
define put_filled
	$(INSTALL) -D -m $(1) /dev/null '$(DESTDIR)$(3)'
	sed 's|@BINDIR@|$(BINDIR)|; s|@SBINDIR@|$(SBINDIR)|; s|@LAB@|$(LABDIR)|; s|@PYTHON@|$(PYTHON)|; \
	     s|@PROGRAMS@|$(BINDIR):$(SBINDIR):$(LIBEXECDIR)|' $(2) >'$(DESTDIR)$(3)'

endef
define take
	rm -f '$(DESTDIR)$(3)'

endef
take_filled = $(take)
man_pages = $(foreach page,$(2),\
    $(call $(1),644,$(BUILD)/man/$(page),$(MANDIR)/man$(subst .,,$(suffix $(page)))/$(page)))

define daemon_files
$(call $(1),755,$(BUILD)/dvmeshd,$(SBINDIR)/dvmeshd)
$(call $(1),755,$(BUILD)/dvmeshctl,$(BINDIR)/dvmeshctl)
$(call $(1),755,$(PACKAGING)/dvmesh-adhoc,$(BINDIR)/dvmesh-adhoc)
$(foreach unit,dvmesh.service dvmesh-adhoc@.service,\
    $(call $(1)_filled,644,$(PACKAGING)/systemd/$(unit).in,$(UNITDIR)/$(unit)))
$(call $(1),644,$(PACKAGING)/systemd/sysusers.conf,$(SYSUSERSDIR)/dvmesh.conf)
$(call man_pages,$(1),dvmeshd.8 dvmeshctl.1 dvmesh-adhoc.1 dvmesh.conf.5)
$(call $(1),644,$(PACKAGING)/dvmeshctl.bash,$(DATADIR)/bash-completion/completions/dvmeshctl)
$(foreach page,$(wildcard docs/*.md docs/*/*),$(call $(1),644,$(page),$(page:docs/%=$(DOCDIR)/%)))
$(foreach file,$(EXAMPLES),$(call $(1),644,$(file),$(DOCDIR)/examples/$(notdir $(file))))
$(foreach file,$(wildcard $(PACKAGING)/gateway/*),\
    $(call $(1),644,$(file),$(file:$(PACKAGING)/%=$(DOCDIR)/examples/%)))
endef

define lab_files
$(call $(1),755,$(BUILD)/dvmesh-sim,$(BINDIR)/dvmesh-sim)
$(call $(1)_filled,755,common/lab/dvmesh-lab.in,$(BINDIR)/dvmesh-lab)
$(foreach file,$(GUEST_PROGRAMS),$(call $(1),755,$(file),$(LIBEXECDIR)/$(notdir $(file))))
$(if $(filter take,$(1))$(wildcard $(BUILD)/dvmesh-ns3),\
    $(call $(1),755,$(BUILD)/dvmesh-ns3,$(LIBEXECDIR)/dvmesh-ns3))
$(foreach file,$(LAB_FILES),$(call $(1),644,$(file),$(file:common/lab/%=$(LABDIR)/%)))
$(call man_pages,$(1),dvmesh-sim.1 dvmesh-lab.1)
endef

install: install-daemon install-lab

install-daemon: programs man
	$(call daemon_files,put)

install-lab: programs man $(GUEST_PROGRAMS)
	$(call lab_files,put)

uninstall:
	$(call daemon_files,take)
	$(call lab_files,take)
	$(call library_files,take)
	for own in '$(DESTDIR)$(DOCDIR)' '$(DESTDIR)$(DATADIR)/dvmesh' '$(DESTDIR)$(LIBEXECDIR)'; do \
	    [ ! -d "$$own" ] || find "$$own" -depth -type d -empty -delete; \
	done

# dpkg needs debian/ at the top level, so it builds from a copy of the sources, with its own flags.
DEB_SOURCE := $(BUILD)/deb/dvmesh-$(VERSION)

deb:
	rm -rf $(BUILD)/deb
	mkdir -p $(DEB_SOURCE)
	cp -a Makefile LICENSE README.md babeld.conf.example aodv babel common docs tests \
	    $(PACKAGING)/debian $(DEB_SOURCE)
	cd $(DEB_SOURCE) && env -u MAKEFLAGS -u BUILD -u PREFIX -u DESTDIR \
	    dpkg-buildpackage --build=binary --no-sign --jobs=$(JOBS) $(DEB_FLAGS)
	rm -rf $(DEB_SOURCE)

check-packaging:
	@$(AS_ROOT) deb lintian; $(SUBMAKE) man deb; \
	lintian --fail-on error --display-info $(BUILD)/deb/*.changes; \
	mandoc -Tlint -Wwarning $(MAN_PAGES); \
	cd $(PACKAGING); shellcheck --severity=warning install-missing fetch-sysroot dvmesh-adhoc \
	    debian/dvmesh.p* openwrt/dvmesh/dvmesh.init
