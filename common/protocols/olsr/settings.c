#include "common/protocols/olsr/settings.h"

#define SETTING(word, kind, field) OPTION(word, kind, struct olsr_settings, field)
#define PARAMETER(word, kind, field) OPTION(word, kind, struct olsr_iface_settings, field)
/* Sixty times the longest is still a validity time that a message can have. */
#define INTERVAL_RANGE .min = 100, .max = 60000

#define OPTION_TABLE(tc_redundancy_default, mpr_coverage_default, hysteresis_default,              \
                     fish_eye_default)                                                             \
    {                                                                                              \
        { SETTING("olsr-tc-interval", config_thousandths, tc_interval_ms), INTERVAL_RANGE,         \
          .default_text = "5", HELP("Seconds between TC messages.") },                             \
            { SETTING("olsr-willingness", config_number, willingness), .max = WILL_ALWAYS,         \
              .default_text = "3",                                                                 \
              HELP("How willing this node is to relay: 0 never, and 7 always.") },                 \
            { SETTING("olsr-tc-redundancy", config_number, tc_redundancy), .max = 2,               \
              .default_text = #tc_redundancy_default,                                              \
              HELP("What a TC lists: 0 the MPR selectors, 1 also the MPRs, and 2 all "             \
                   "neighbours.") },                                                               \
            { SETTING("olsr-mpr-coverage", config_number, mpr_coverage), .min = 1, .max = 32,      \
              .default_text = #mpr_coverage_default,                                               \
              HELP("How many MPRs are to reach each 2-hop neighbour.") },                          \
            { SETTING("olsr-hysteresis", config_bool, has_hysteresis),                             \
              .default_text = #hysteresis_default,                                                 \
              HELP("Use a link only while few of its packets are lost in a row.") },               \
            { SETTING("olsr-fish-eye", config_bool, has_fish_eye),                                 \
              .default_text = #fish_eye_default, HELP("Send most TCs only a few hops far.") },     \
            { SETTING("olsr-triggered", config_bool, sends_triggered), .default_text = "true",     \
              HELP("Send a Hello or a TC soon after a change, and offer to answer probes.") },     \
            { NULL },                                                                              \
    }

#define LIMIT_TABLE(engine)                                                                        \
    {                                                                                              \
        { LIMIT_OPTION("olsr-max-tuples", #engine "_tuples", LIMIT_TUPLES, 1, INT32_MAX, 1000000), \
          HELP("The most links, addresses and networks of other routers to keep.") },              \
            { LIMIT_OPTION("olsr-max-duplicates", #engine "_duplicates", LIMIT_DUPLICATES, 1,      \
                           INT32_MAX, 1000000),                                                    \
              HELP("The most messages of the last 30 s to remember.") },                           \
            { NULL },                                                                              \
    }

const struct config_option olsr_options[] = OPTION_TABLE(0, 1, true, false);
const struct config_option olsr_etx_options[] = OPTION_TABLE(2, 7, false, true);
const struct config_option olsr_limits[] = LIMIT_TABLE(olsr);
const struct config_option olsr_etx_limits[] = LIMIT_TABLE(olsr_etx);

const struct config_option olsr_iface_options[] = {
    { PARAMETER("hello-interval", config_thousandths, hello_interval_ms), INTERVAL_RANGE,
      .default_text = "2", HELP("Seconds between Hellos.") },
    { NULL },
};
