#include "common/protocols/tree/settings.h"

#define SETTING(word, kind, field) OPTION(word, kind, struct tree_settings, field)

const struct config_option tree_cloud_options[] = {
    CLOUD_OPTIONS("tree"),
    { CLOUD_OPTION("tree-multicast", config_group_list, groups),
      HELP("The groups whose packets go to every node; repeatable. By default, 239.0.0.0/8.") },
    { NULL },
};

const struct config_option tree_options[] = {
    { SETTING("tree-root", config_tristate, is_root),
      HELP("True makes a fixed root, and false a node that never stands for election.") },
#if !DVMESH_COMPACT
    { SETTING("tree-uplink", config_device_name, uplink),
      HELP("The Wi-Fi device whose signal from its access point ranks this node in an election.") },
#endif
    { SETTING("tree-uplink-signal", config_number, uplink_signal), .min = 1, .max = 127,
      HELP("Ranks this node as if its uplink's signal were minus this many dBm.") },
    { SETTING("tree-weakest-signal", config_number, weakest_signal), .min = 1, .max = 127,
      .default_text = "82",
      HELP("A parent weaker than minus this many dBm is taken only if there is no other.") },
    { SETTING("tree-max-layers", config_number, max_layers), .min = 2, .max = 64,
      .default_text = "25", HELP("The most layers, of which the root's is the first.") },
    { SETTING("tree-max-children", config_number, max_children), .max = UINT8_MAX,
      .default_text = "6", HELP("The most children of this node. 0 makes a leaf.") },
    { SETTING("tree-beacon-interval", config_thousandths, beacon_interval_ms), .min = 20,
      .max = 10000, .default_text = "0.2",
      HELP("Seconds between the beacons of a parent. Other nodes send a fifth as many.") },
    { SETTING("tree-vote-percent", config_number, vote_percent), .min = 1, .max = 100,
      .default_text = "90", HELP("The share of its neighbours' votes that makes a root.") },
    { SETTING("tree-window", config_number, window), .min = 1, .max = 1024,
      .default_text = CAPACITY("32", "4"),
      HELP("How many packets a child may send upwards before it needs a new window.") },
    { NULL },
};

const struct config_option tree_limits[] = {
    { LIMIT_OPTION("tree-max-queued", "tree_queued", LIMIT_QUEUED, 2, 65536, 512),
      HELP("The most packets that wait for a window. Half may be this node's own.") },
    { NULL },
};

static bool check_family(const struct prefix_list *list, const char *keyword,
                         struct settings_fault *fault)
{
    fault->keyword = keyword;
    return !prefix_list_has_family(list, FAMILY_IPV6) ||
           fail(&fault->error, "the tree routes only IPv4: expected no IPv6 '%s'", keyword);
}

bool tree_settings_check(const void *settings, const struct cloud_settings *cloud, bool is_border,
                         struct settings_fault *fault)
{
    const struct tree_settings *given = settings;

    fault->keyword = "tree-max-children";
    if (given->is_root == true && !given->max_children)
        return fail(&fault->error, "a root needs children: expected a 'tree-max-children' above 0");
    return !cloud || (check_family(&cloud->prefixes, "tree-prefix", fault) &&
                      check_family(&cloud->subnets, "tree-subnet", fault) &&
                      check_family(&cloud->mesh, "mesh-prefix", fault));
}

void tree_advise(const void *settings, const void *iface_settings, struct advice *advice)
{
    static const char not_buffered[] = "has no effect: see 'tree-max-queued'",
                      not_elected[] = "has no effect: 'tree-root' is given";
    const struct tree_settings *given = settings;

    advice->give(advice, "tree-queue-packets", not_buffered);
    advice->give(advice, "tree-queue-bytes", not_buffered);
    if (given->is_root != OPTION_UNSET) {
        advice->give(advice, "tree-uplink", not_elected);
        advice->give(advice, "tree-uplink-signal", not_elected);
    } else if (given->uplink_signal != OPTION_UNSET) {
        advice->give(advice, "tree-uplink", "has no effect: 'tree-uplink-signal' is given");
    }
}
