#include "common/sim/plan/catalogue.h"

#include "common/config/config.h"
#include "common/sim/sim.h"

static const struct engine_ops *first_engine(const struct engine_ops *const *engines,
                                             bool on_demand)
{
    while (*engines && ((*engines)->on_demand != NULL) != on_demand)
        engines++;
    return *engines;
}

bool protocol_at(const struct engine_ops *const *engines, size_t index, struct protocol *protocol)
{
    for (const struct engine_ops *const *engine = engines; *engine; engine++) {
        *protocol = (struct protocol){ (*engine)->name, *engine, *engine };
        if (index-- == 0)
            return true;
    }
    *protocol =
        (struct protocol){ "hybrid", first_engine(engines, false), first_engine(engines, true) };
    if (protocol->on_wires && protocol->on_radios && index-- == 0)
        return true;
    for (const struct engine_ops *const *engine = engines; *engine; engine++) {
        const struct trial_info *info = &(*engine)->trial;
        for (size_t i = 0; info->variant && info->variant(i); i++) {
            *protocol = (struct protocol){ info->variant(i), *engine, *engine, true };
            if (index-- == 0)
                return true;
        }
    }
    return false;
}

static json_t *plain_config(const struct protocol *protocol)
{
    const struct engine_ops *engines[] = { protocol->on_wires, protocol->on_radios };
    json_t *lines = json_pack("[s]", "fast-failover false");

    for (size_t i = 0; i < 1u + (engines[0] != engines[1]); i++) {
        if (engines[i]->trial.plain_config)
            json_array_append_new(lines, json_string(engines[i]->trial.plain_config));
    }
    return lines;
}

static json_t *engine_to_json(const struct engine_config *engine)
{
    const struct engine_ops *ops = engine->ops;
    const struct transport transport = ops->transport(engine->settings);
    json_t *data_types = json_array();

    for (const uint8_t *type = ops->trial.data_types; type && *type; type++)
        json_array_append_new(data_types, json_integer(*type));
    return json_pack("{ss sb si si so}", "name", ops->name, "on_demand", ops->on_demand != NULL,
                     "port", transport.port, "ip_protocol", transport.ip_protocol, "data_types",
                     data_types);
}

json_t *protocols_to_json(const struct engine_ops *const *engines)
{
    json_t *engine_list = json_array(), *protocol_list = json_array();
    struct protocol protocol;
    struct config defaults;
    struct error error;

    if (!config_init(&defaults, engines, NULL, NULL, &error))
        sim_out_of_memory();
    for (size_t i = 0; i < defaults.node.engine_count; i++)
        json_array_append_new(engine_list, engine_to_json(&defaults.node.engines[i]));
    config_clear(&defaults);
    for (size_t i = 0; protocol_at(engines, i, &protocol); i++)
        json_array_append_new(protocol_list, json_pack("{ss sb so}", "name", protocol.name,
                                                       "is_variant", protocol.is_variant,
                                                       "plain_config", plain_config(&protocol)));
    return json_pack("{so so}", "engines", engine_list, "protocols", protocol_list);
}
