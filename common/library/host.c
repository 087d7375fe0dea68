/* Passes the node's calls on to the IP stack and the application. */
#include "common/library/router.h"

static struct dvmesh *mesh_of_host(struct host *host)
{
    return container_of(host, struct dvmesh, host);
}

static bool is_sender(const struct dvmesh *mesh, const struct addr *addr)
{
    return mesh->arriving && memcmp(&mesh->arriving->source, addr, sizeof *addr) == 0;
}

/* MAC addresses are learnt from datagrams, which spares the link ARP and neighbour discovery. */
struct dvmesh_hop hop_to(const struct dvmesh *mesh, const struct addr *addr)
{
    const struct neighbour *neighbour = neighbour_find_next_hop(mesh->iface, addr);

    if (is_sender(mesh, addr))
        return (struct dvmesh_hop){ addr_for_host(addr), mesh->arriving->mac };
    return (struct dvmesh_hop){ addr_for_host(addr),
                                neighbour && mac_is_set(neighbour->mac) ? neighbour->mac : NULL };
}

static bool find_mac(struct host *host, const struct iface *iface, const struct addr *addr,
                     uint8_t *mac)
{
    return false;
}

static bool send_datagram(struct host *host, const struct datagram *datagram)
{
    const struct dvmesh *mesh = mesh_of_host(host);
    const struct dvmesh_datagram outgoing = {
        addr_for_host(&datagram->source),
        addr_for_host(&datagram->destination),
        hop_to(mesh, &datagram->destination).mac,
        .hop_limit = datagram->hop_limit,
        .is_data = datagram->is_data,
        .bytes = datagram->bytes,
        .size = datagram->size,
    };

    return mesh->stack.send_datagram(mesh->stack.context, &outgoing);
}

static bool send_buffered(struct host *host, const struct ip_packet *packet,
                          const struct route_target *unused)
{
    struct dvmesh *mesh = mesh_of_host(host);
    struct dvmesh_hop hop;

    return forward(mesh, &packet->source, &packet->destination, &hop) == DVMESH_FORWARD &&
           mesh->stack.send_packet(mesh->stack.context, &hop, packet->bytes, packet->size);
}

static void deliver(struct host *host, const struct ip_packet *packet)
{
    const struct dvmesh *mesh = mesh_of_host(host);

    mesh->stack.deliver_packet(mesh->stack.context, packet->bytes, packet->size);
}

static bool load_state(struct host *host, const char *name, char *text, size_t size)
{
    return mesh_of_host(host)->config.load_state(text, size);
}

static bool save_state(struct host *host, const char *name, const char *text)
{
    if (mesh_of_host(host)->config.save_state(text))
        return true;
    log_warning(host->log, "cannot store the sequence number");
    return false;
}

static void write_log_line(void *context, enum log_level level, const char *line)
{
    const struct dvmesh *mesh = context;

    mesh->config.log((enum dvmesh_log_level)level, line);
}

void host_init(struct dvmesh *mesh)
{
    struct host *host = &mesh->host;

    mesh->random.state = mix_bits(mesh->config.seed ^ router_id_from_mac(mesh->stack.mac));
    mesh->log = (struct logger){ LEVEL_INFO, mesh->config.log ? write_log_line : NULL, mesh };
    host->timers = &mesh->timers;
    host->random = &mesh->random;
    host->log = &mesh->log;
    host->send = send_datagram;
    host->find_mac = find_mac;
    host->send_buffered = send_buffered;
    host->deliver = deliver;
    host->load_state = load_state;
    host->save_state = save_state;
    read_clock(mesh);
}

/* Only the signal of the datagram at hand is known. */
struct station neighbour_read_station(const struct neighbour *neighbour)
{
    const struct dvmesh *mesh = mesh_of(neighbour->iface->engine->node);

    return (struct station){ is_sender(mesh, &neighbour->key.addr) ? mesh->arriving->signal_dbm
                                                                   : 0 };
}

int engine_read_uplink_signal(const struct engine *engine, const char *device)
{
    const struct dvmesh_config *config = &mesh_of(engine->node)->config;

    return config->read_uplink_signal ? config->read_uplink_signal() : 0;
}

bool addr_parse(const char *text, struct addr *out)
{
    struct dvmesh_address address = { 0 };
    const bool is_valid = dvmesh_parse_address(text, &address);

    *out = addr_from_host(&address);
    return is_valid;
}

struct addr_text addr_text(const struct addr *addr)
{
    const struct dvmesh_address address = addr_for_host(addr);
    struct addr_text out = { "none" };

    if (addr_is_set(addr))
        dvmesh_format_address(&address, out.text, sizeof out.text);
    return out;
}
