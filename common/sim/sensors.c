#include "common/sim/sensors.h"

#include "common/sim/sim.h"

#define LOWEST_BIT_RATE_KBITS 1000

static int read_battery(struct host *host)
{
    const struct sim_node *node = sim_node_of(host);
    const struct battery *battery = &node->battery;

    if (!battery->model || battery->capacity_j <= 0)
        return NO_BATTERY;
    return (int)(100 * MAX(1 - battery_used_j(node) / battery->capacity_j, 0));
}

static struct link_load read_load(struct host *host, const struct iface *iface)
{
    const struct sim_port *port = iface->host_state;
    const struct sim_radio *radio = &port->radio;

    if (radio->model)
        return (struct link_load){ port->bytes, radio->others.length, radio->model->queue_packets };
    if (port->wire)
        return (struct link_load){ port->bytes, sim_wire_backlog(port), port->wire->queue_packets };
    return (struct link_load){ port->bytes };
}

static struct station station_of(const struct sim_link *link, uint64_t now_us)
{
    struct station station = { .signal_dbm = link->reverse ? link->reverse->signal_dbm : 0 };

    if (!link->from->radio.model)
        return station;
    station.counts_failures = station.times_activity = true;
    station.failures = link->failures;
    station.inactive_ms = (uint32_t)((now_us - link->active_us) / MILLISECONDS(1));
    station.counts_frames = link->training_frames;
    station.frames = link->frames;
    station.bit_rate_kbits = link->frames < link->training_frames
                                 ? LOWEST_BIT_RATE_KBITS
                                 : (uint32_t)(radio_bit_rate(link) / 1000);
    if (link->from->radio.model->signal) {
        station.counts_frames = true;
        station.retries = link->retries;
    }
    if (link->rate_control) {
        const struct rate_control *control = link->rate_control;
        station.bit_rate_kbits = (uint32_t)(control->phy->rates[control->best].bit_rate / 1000);
        station.throughput_kbits = (uint32_t)(rate_control_throughput(control) / 1000);
    } else if (link->from->radio.model->has_rate_control) {
        station.bit_rate_kbits = (uint32_t)(radio_phy(&link->from->radio)->rates->bit_rate / 1000);
    }
    return station;
}

static struct station read_station(struct host *host, const struct iface *iface, const uint8_t *mac)
{
    const struct sim_port *port = iface->host_state;

    list_for_each(link, &port->links, struct sim_link, link) {
        if (memcmp(link->to->device.mac, mac, MAC_BYTES) == 0)
            return station_of(link, host->timers->now_us);
    }
    return (struct station){ 0 };
}

static bool can_overhear(struct host *host, const struct iface *iface)
{
    const struct sim_port *port = iface->host_state;

    return port->transport.overhears;
}

/* A simulated node has no access point. */
static int read_uplink_signal(struct host *host, const char *device)
{
    return 0;
}

void sim_sensors_init(struct host *host)
{
    host->read_battery = read_battery;
    host->read_load = read_load;
    host->read_station = read_station;
    host->read_uplink_signal = read_uplink_signal;
    host->can_overhear = can_overhear;
}
