#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/sim/trial/trial.h"

/* The lab's programs send the same packets. */
#define FLOW_PORT 9654
#define FLOW_TTL 255
#define MAX_PACKET_BYTES 1500
#define MAX_HEADERS_BYTES 512

const struct plan_member *flow_member(const struct flow *flow, uint32_t receiver)
{
    if (flow->planned->kind != FLOW_MULTICAST)
        return NULL;
    return &flow->trial->plan->groups.at[flow->planned->to].members.at[receiver];
}

struct fate *flow_fate(const struct flow *flow, uint32_t serial, uint32_t receiver)
{
    const struct plan_member *member = flow_member(flow, receiver);
    const uint64_t due_us = flow_due_us(flow->planned, serial);

    if (member && (member->node == flow->planned->from || due_us < member->join_us ||
                   due_us >= member->leave_us))
        return NULL;
    return &flow->fates[(size_t)serial * flow->receivers + receiver];
}

static struct fate *fate_at(const struct flow *flow, uint32_t serial, const struct sim_node *node)
{
    for (uint32_t receiver = 0; receiver < flow->receivers; receiver++) {
        const struct plan_member *member = flow_member(flow, receiver);
        if (!member || flow->trial->nodes[member->node] == node)
            return flow_fate(flow, serial, receiver);
    }
    return NULL;
}

static void send_one(const struct flow *flow, uint32_t serial, bool is_reply)
{
    struct trial *trial = flow->trial;
    const enum family family = flow->planned->family;
    struct sim_node *from = trial->nodes[is_reply ? flow->planned->to : flow->planned->from];
    const uint32_t to = is_reply ? flow->planned->from : flow->planned->to;
    const struct addr *destination = flow->planned->kind == FLOW_MULTICAST
                                         ? &trial->plan->groups.at[to].address
                                         : sim_address(trial->nodes[to], family);
    const size_t header_bytes = ip_header_bytes(family);
    const size_t udp_size = UDP_HEADER_BYTES + flow->planned->bytes;
    uint8_t bytes[MAX_PACKET_BYTES] = { 0 };
    struct writer out = writer_over(bytes + header_bytes, udp_size);

    ip_put_header(bytes, header_bytes + udp_size, IP_PROTOCOL_UDP, sim_address(from, family),
                  destination);
    ip_set_ttl(bytes, FLOW_TTL);
    put_u16(&out, FLOW_PORT);
    put_u16(&out, FLOW_PORT);
    put_u16(&out, udp_size);
    put_u16(&out, 0); /* no checksum */
    put_u32(&out, flow - trial->flows);
    put_u32(&out, serial);
    put_u32(&out, is_reply);
    if (flow->planned->kind != FLOW_MULTICAST && !is_reply)
        paths_extend(trial, &flow->fates[serial], from);
    sim_send_packet(from, bytes, header_bytes + udp_size);
}

static void send_next(struct timer *timer)
{
    struct flow *flow = container_of(timer, struct flow, timer);

    if (flow->trial->nodes[flow->planned->from]->battery.flat_since_us)
        return;
    if (++flow->sent < flow->planned->packets)
        timer_in(timer, flow->planned->interval_us);
    send_one(flow, flow->sent - 1, false);
}

void flow_receive(struct trial *trial, struct sim_node *node, const struct ip_packet *packet)
{
    struct cursor in = cursor_over(packet->bytes, packet->size);

    get_span(&in, packet->header_size + UDP_HEADER_BYTES);

    struct flow *flow = &trial->flows[get_u32(&in)];
    const uint32_t serial = get_u32(&in);
    struct fate *fate = fate_at(flow, serial, node);
    if (!fate)
        return;
    if (get_u32(&in)) {
        if (!fate->answered_us)
            fate->answered_us = trial_now_us(trial);
        if (flow->planned->kind == FLOW_PROBE)
            timer_stop(&flow->timer);
        return;
    }
    if (fate->copies++)
        return;
    fate->arrived_us = trial_now_us(trial);
    if (flow->planned->kind == FLOW_MULTICAST)
        return;
    fate->hops = (uint8_t)(FLOW_TTL - packet->ttl + 1);
    if (flow->planned->kind != FLOW_CONSTANT)
        send_one(flow, serial, true);
}

/* It looks for the two ports, so that it need not know any protocol's headers. */
struct fate *flow_find_fate(const struct trial *trial, const uint8_t *bytes, size_t size)
{
    static const uint8_t ports[] = { FLOW_PORT >> 8, FLOW_PORT & 0xff, FLOW_PORT >> 8,
                                     FLOW_PORT & 0xff };
    const uint8_t *header = memmem(bytes, MIN(size, MAX_HEADERS_BYTES), ports, sizeof ports);

    if (!header)
        return NULL;

    struct cursor in = cursor_over(header, size - (size_t)(header - bytes));
    get_span(&in, UDP_HEADER_BYTES);

    const uint32_t number = get_u32(&in), serial = get_u32(&in), is_reply = get_u32(&in);
    const struct flow *flow = number < trial->plan->flows.count ? &trial->flows[number] : NULL;
    if (!flow || flow->planned->kind == FLOW_MULTICAST || serial >= flow->sent)
        return NULL;

    struct fate *fate = &flow->fates[serial];
    return (is_reply ? fate->answered_us : fate->arrived_us) ? NULL : fate;
}

void flows_begin(struct trial *trial)
{
    trial->flows = sim_alloc((trial->plan->flows.count + 1) * sizeof *trial->flows);
    for (uint32_t i = 0; i < trial->plan->flows.count; i++) {
        struct flow *flow = &trial->flows[i];
        *flow = (struct flow){ trial, &trial->plan->flows.at[i] };
        flow->receivers = plan_receivers(trial->plan, flow->planned);
        flow->fates =
            sim_alloc(((size_t)flow->planned->packets * flow->receivers + 1) * sizeof *flow->fates);
        timer_init(&flow->timer, &trial->sim->timers, send_next);
        if (flow->planned->packets)
            timer_in(&flow->timer, flow->planned->start_us);
    }
}

void flows_end(struct trial *trial)
{
    for (uint32_t i = 0; trial->flows && i < trial->plan->flows.count; i++) {
        timer_stop(&trial->flows[i].timer);
        free(trial->flows[i].fates);
    }
    free(trial->flows);
}
