# A node on Debian's lwIP. It is built as a user's program would be, against the installed library.

STAGED_LIBRARY := $(abspath $(BUILD))/tests/staged

$(BUILD)/tests/tap_node: tests/lwip/tap_node.c common/firmware/sensor.c always
	+@$(SUBMAKE) PREFIX=$(STAGED_LIBRARY) DESTDIR= LIBRARY_CFLAGS='-fPIC $(filter -f% -W%,$(CFLAGS))' \
	    MAX_FRAME_BYTES=$(if $(findstring -fsanitize,$(CFLAGS)),65536,$(MAX_FRAME_BYTES)) install-library
	$(CC) $(LANGUAGE) $(WARNINGS) $(LWIP_FLAGS) $(CFLAGS) $(filter %.c,$^) \
	    $$(PKG_CONFIG_PATH=$(STAGED_LIBRARY)/lib/pkgconfig pkg-config --cflags --libs dvmesh-lwip) -o $@
