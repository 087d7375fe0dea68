#include "common/sim/plan/export.h"

static json_t *track_to_json(const struct plan_node *node)
{
    json_t *track = json_array();

    array_for_each(point, node->track, const struct waypoint)
        json_array_append_new(track, json_pack("[offb]", json_seconds(point->at_us), point->place.x,
                                               point->place.y, point->is_absent));
    return track;
}

static json_t *nodes_to_json(const struct plan *plan)
{
    json_t *nodes = json_array();

    array_for_each(node, plan->nodes, const struct plan_node) {
        json_t *ifaces = json_array();
        array_for_each(iface, node->ifaces, const struct plan_iface)
            json_array_append_new(ifaces, json_pack("{ss si ss}", "name", iface->name, "channel",
                                                    iface->channel, "settings", iface->settings));

        json_t *place = plan->placed_count ? json_pack("[ff]", node->place.x, node->place.y) : NULL;
        json_t *charge = plan->battery_j > 0 && !node->is_on_mains ? json_real(node->charge) : NULL;
        json_array_append_new(nodes, json_pack("{ss ss so? so ss so? so}", "name", node->name,
                                               "address", addr_text(&node->address).text, "place",
                                               place, "interfaces", ifaces, "config", node->config,
                                               "charge", charge, "track", track_to_json(node)));
    }
    return nodes;
}

static json_t *groups_to_json(const struct plan *plan)
{
    json_t *groups = json_array();

    array_for_each(group, plan->groups, const struct plan_group) {
        json_t *members = json_array();
        array_for_each(member, group->members, const struct plan_member)
            json_array_append_new(members, json_pack("{si so so}", "node", member->node, "join",
                                                     json_seconds(member->join_us), "leave",
                                                     json_seconds(member->leave_us)));
        json_array_append_new(
            groups,
            json_pack("{ss so}", "address", addr_text(&group->address).text, "members", members));
    }
    return groups;
}

static json_t *end_to_json(const struct plan_end *end)
{
    return json_pack("{si si sf sf}", "node", end->node, "interface", end->iface, "loss", end->loss,
                     "broadcast_loss", end->broadcast_loss);
}

static json_t *signal_to_json(const struct plan *plan)
{
    const struct signal_model *signal = plan->radio.signal;

    return !signal ? NULL
                   : json_pack("{ss sf sf sf si sf sf sf sf si}", "path_loss",
                               path_loss_names[signal->path_loss], "exponent", signal->exponent,
                               "frequency", signal->frequency_hz, "shadowing", signal->shadowing_db,
                               "fading", signal->fading, "range", signal->range_m, "range_dbm",
                               signal->range_dbm, "sense_dbm", signal->sense_dbm, "capture",
                               signal->capture_db, "noise_dbm", NOISE_DBM);
}

static json_t *media_to_json(const struct plan *plan)
{
    const struct radio_model *radio = &plan->radio;

    return json_pack("{sf si si sf si ss sf si sb sb so?}", "radio_bit_rate", radio->bit_rate,
                     "radio_queue", radio->queue_packets, "radio_retries", radio->retries,
                     "wire_bit_rate", plan->wire.bit_rate, "wire_queue", plan->wire.queue_packets,
                     "standard", standard_names[radio->standard], "broadcast_bit_rate",
                     radio->broadcast_bit_rate, "rts_threshold", radio->rts_threshold,
                     "rate_control", radio->has_rate_control, "bursts", plan->bursts.length_us > 0,
                     "signal", signal_to_json(plan));
}

json_t *plan_to_json(const struct plan *plan)
{
    json_t *links = json_array(), *flows = json_array(), *events = json_array();

    array_for_each(link, plan->links, const struct plan_link)
        json_array_append_new(
            links, json_pack("{s[oo] si sb so so* sf}", "ends", end_to_json(&link->ends[0]),
                             end_to_json(&link->ends[1]), "channel", link->channel, "starts_cut",
                             link->starts_cut, "delay", json_seconds(link->delay_us), "bit_rate",
                             link->bit_rate ? json_real(link->bit_rate) : NULL, "signal",
                             link->signal_dbm));
    array_for_each(flow, plan->flows, const struct plan_flow)
        json_array_append_new(
            flows,
            json_pack("{ss si si si si so so so so ss}", "kind", flow_kind_names[flow->kind],
                      "source", flow->from, "destination", flow->to, "size", flow->bytes, "packets",
                      flow->packets, "start", json_seconds(flow->start_us), "stop",
                      json_seconds(flow->stop_us), "interval", json_seconds(flow->interval_us),
                      "max_delay", json_seconds(flow->max_delay_us), "family",
                      flow->family == FAMILY_IPV6 ? "ipv6" : "ipv4"));
    array_for_each(event, plan->events, const struct plan_event)
        json_array_append_new(
            events, json_pack("{so ss si sb sb}", "at", json_seconds(event->at_us), "action",
                              action_names[event->action], "target", event->target, "is_failure",
                              event->is_failure, "is_scheduled", event->is_scheduled));
    return json_pack("{si so so so ss so so so so sO si so sO sf}", "version", PLAN_VERSION,
                     "duration", json_seconds(plan->duration_us), "warm_up",
                     json_seconds(plan->warm_up_us), "media", media_to_json(plan), "mesh_prefix",
                     prefix_text(&plan->mesh).text, "nodes", nodes_to_json(plan), "links", links,
                     "flows", flows, "events", events, "skipped", plan->skipped, "unlisted_nodes",
                     plan->unlisted_count, "groups", groups_to_json(plan), "notes", plan->notes,
                     "range", plan->range_m);
}
