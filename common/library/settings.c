/* Sets the options from the application's list. Interface parameters are in the same list. */
#include "common/library/router.h"

static const struct config_option node_options[] = {
    { OPTION("fast-failover", config_bool, struct routing_settings, fast_failover),
      .default_text = "true" },
    { NULL },
};

struct section {
    const struct config_option *options;
    void *settings;
};

static bool set_option(const struct section *sections, size_t count,
                       const struct dvmesh_option *given, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        const struct config_option *option = option_find(sections[i].options, given->keyword);
        if (option && !option->inert && !option->cumulative)
            return option_set(option, sections[i].settings, given->value, error);
    }
    return fail(error, "'%s' is no option of this protocol in the library", given->keyword);
}

bool read_settings(struct dvmesh *mesh, struct error *error)
{
    const struct engine_config *engine = &mesh->engine_config;
    const struct engine_ops *ops = engine->ops;
    const struct section sections[] = {
        { node_options, &mesh->settings.routing },
        { limit_options, mesh->settings.limits },
        { ops->options, engine->settings },
        { ops->limits, engine->limits },
        { ops->iface_options, mesh->iface_settings },
        { ops->on_demand ? ops->on_demand->cloud_options : NULL, engine->cloud },
    };
    struct settings_fault fault;

    mesh->settings.cloud = engine->cloud;
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        option_set_defaults(sections[i].options, sections[i].settings);
    for (const struct dvmesh_option *given = mesh->config.options; given && given->keyword;
         given++) {
        if (!set_option(sections, COUNT_OF(sections), given, error))
            return false;
    }
    if (engine->cloud->gateway == GATEWAY_OFFER)
        return fail(error, "a node with one link is no gateway: expected 'none' or 'use'");
    if (prefix_list_has_family(&engine->cloud->prefixes, FAMILY_IPV6) ||
        prefix_list_has_family(&engine->cloud->mesh, FAMILY_IPV6))
        return fail(error, "in the library, %s routes only IPv4", ops->name);
    return !ops->check || ops->check(engine->settings, engine->cloud, false, &fault) ||
           fail(error, "%s", fault.error.text);
}

/* No interface parameter of the library is cumulative. */
void iface_visit_parameters(const struct iface *iface, parameter_visitor *visit, void *context)
{
}

const char *cloud_keyword(const struct node_settings *settings, const char *word)
{
    return word;
}
