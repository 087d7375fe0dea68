#include "tests/sim/wiretap.h"

#include "aodv/output.h"

static struct overheard record[20000];
static size_t record_size;

static void overhear(void *context, const struct sim_port *from, const struct datagram *datagram)
{
    static struct message message;

    if (datagram->source.family != FAMILY_IPV4)
        return;
    assert_int_equal(aodv_decode(datagram->bytes, datagram->size, &message), WIRE_OK);
    assert_true(record_size < COUNT_OF(record));

    struct overheard *entry = &record[record_size++];
    *entry = (struct overheard){ from->node,
                                 datagram->destination,
                                 from->node->sim->timers.now_us,
                                 datagram->hop_limit,
                                 message.extensions.left,
                                 message.type,
                                 aodv_message_is_hello(&message, &datagram->source,
                                                       &datagram->destination) };
    if (message.type == AODV_RREQ)
        entry->rreq = message.rreq;
    if (message.type == AODV_RREP)
        entry->rrep = message.rrep;
    if (message.type == AODV_RERR) {
        entry->no_delete = message.rerr.no_delete;
        entry->unreachable_count = message.rerr.count;
        entry->first_unreachable = aodv_rerr_entry(&message.rerr, 0).destination;
    }
}

void wiretap(struct sim *net)
{
    net->medium.tap = overhear;
    record_size = 0;
}

static const struct overheard *find(const char *name, int type, size_t index)
{
    for (const struct overheard *entry = record; entry < record + record_size; entry++) {
        if ((!name || strcmp(entry->from->name, name) == 0) &&
            type == (entry->is_hello ? HELLO : (int)entry->type) && index-- == 0)
            return entry;
    }
    return NULL;
}

size_t sent_count(const char *name, int type)
{
    size_t count = 0;

    while (find(name, type, count))
        count++;
    return count;
}

const struct overheard *sent(const char *name, int type, size_t index)
{
    const struct overheard *entry = find(name, type, index);

    if (!entry)
        fail_msg("%s has not sent message %zu of type %d", name, index, type);
    return entry;
}

size_t most_in_a_second(const char *name, int type)
{
    size_t most = 0;

    for (size_t first = 0, last = 0; find(name, type, last); last++) {
        while (sent(name, type, last)->at_us - sent(name, type, first)->at_us > SECONDS(1))
            first++;
        most = MAX(most, last - first + 1);
    }
    return most;
}

void inject(struct sim *net, const char *from, const char *to, const struct message *message,
            uint8_t ttl)
{
    struct sim_link *link = link_from(net, from, to);
    uint8_t bytes[MAX_MESSAGE_BYTES];
    struct datagram datagram = {
        .source = link->from->ipv4, .destination = link->to->ipv4, .hop_limit = ttl, .bytes = bytes
    };

    datagram.size = aodv_encode(message, bytes);
    sim_transmit(link->from, &datagram);
    sim_run_for(net, MILLISECONDS(30));
}
