/* Babel's configuration words, and what they come to on one interface. */
#pragma once

#include "common/node/engine.h"

enum link_type { LINK_WIRED, LINK_WIRELESS, LINK_TUNNEL };

struct babel_settings {
    struct addr group;
    uint32_t port;
    uint64_t router_id;
    bool random_id, assume_wireless, no_split_horizon;
    uint32_t half_life_s, wired_hello_ms, wireless_hello_ms;
};

struct babel_iface_settings {
    uint32_t type, rxcost, hello_ms, update_ms;
    uint32_t link_quality, split_horizon, unicast, v4_via_v6, rfc6126_compatible;
    char key[OPTION_TEXT_SIZE];
    uint32_t accept_bad_signatures;
};

struct link_params {
    const char *type_name;
    uint16_t rxcost, hello_cs, ihu_cs, update_cs;
    bool link_quality, split_horizon, unicast, unicast_hellos, v4_via_v6;
};

/* RFC 8966 Appendix B */
#define HELLOS_PER_IHU 3
#define HELLOS_PER_UPDATE 4

extern const struct config_option babel_options[], babel_iface_options[];

struct link_params babel_link_params(const struct babel_settings *global,
                                     const struct iface *iface);
