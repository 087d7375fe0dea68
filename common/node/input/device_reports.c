#include "common/node/input/device_reports.h"

#include "common/node/node.h"

static struct kernel_route route_for(const struct device *device,
                                     const struct device_address *address)
{
    return (struct kernel_route){
        .prefix = prefix_of_host(&address->addr),
        .protocol = PROTOCOL_LOCAL,
        .ifindex = device->info.index,
        .gateway = address->subnet.addr,
        /* Tells apart one address that a device has with several masks. */
        .table = address->subnet.length,
    };
}

static void export_address(struct node *node, const struct device *device,
                           const struct device_address *address)
{
    struct kernel_route route = route_for(device, address);

    export_report(node, &route);
}

static void remove_address(struct node *node, struct device *device, struct device_address *address)
{
    struct kernel_route route = route_for(device, address);

    export_report_gone(node, &route);
    cloud_review_soon(&node->cloud);
    list_remove(&address->link);
    dvmesh_free(address);
}

static void remove_device(struct node *node, struct device *device)
{
    iface_detach(device->iface);
    list_for_each_safe(address, &device->addresses, struct device_address, link)
        remove_address(node, device, address);
    hash_remove(&node->devices_by_index, device);
    list_remove(&device->link);
    dvmesh_free(device);
}

static struct device *add_device(struct node *node, uint32_t index)
{
    struct device *device = dvmesh_alloc(sizeof *device);

    if (!device)
        return NULL;
    device->info.index = index;
    list_init(&device->addresses);
    list_append(&node->devices, &device->link);
    hash_insert(&node->devices_by_index, device);
    return device;
}

void device_report(struct node *node, const struct device_info *info)
{
    struct device *device = device_find(node, info->index);

    if (!device)
        device = add_device(node, info->index);
    if (!device) {
        node_lacked_memory(node, info->name);
        return;
    }

    bool renamed = strcmp(device->info.name, info->name) != 0;
    device->info = *info;
    device->stale = false;
    cloud_review_soon(&node->cloud);
    if (renamed) {
        iface_detach(device->iface);
        iface_attach(node, device);
        /* Its addresses are filtered again, since filters select by device name. */
        list_for_each(address, &device->addresses, struct device_address, link)
            export_address(node, device, address);
    }
    iface_review(device->iface);
}

void device_report_gone(struct node *node, uint32_t index)
{
    struct device *device = device_find(node, index);

    if (device)
        remove_device(node, device);
}

static struct device_address *find_address(struct device *device, const struct addr *addr,
                                           const struct prefix *subnet)
{
    list_for_each(address, &device->addresses, struct device_address, link) {
        if (addr_equal(&address->addr, addr) && prefix_equal(&address->subnet, subnet))
            return address;
    }
    return NULL;
}

void device_report_address(struct node *node, uint32_t index, const struct addr *addr,
                           const struct prefix *subnet)
{
    struct device *device = device_find(node, index);

    /*
     * The TUN device's address is a copy of another device's, so it is not one of ours by itself.
     */
    if (!device || device->info.is_trap)
        return;

    struct device_address *address = find_address(device, addr, subnet);
    if (address) {
        address->stale = false;
        return;
    }
    address = dvmesh_alloc(sizeof *address);
    if (!address) {
        node_lacked_memory(node, addr_text(addr).text);
        return;
    }
    *address = (struct device_address){ .addr = *addr, .subnet = *subnet };
    list_append(&device->addresses, &address->link);
    export_address(node, device, address);
    iface_review(device->iface);
    cloud_review_soon(&node->cloud);
    /* The kernel may have refused a route because this address was its preferred source. */
    fib_retry_refused(&node->fib);
}

void device_report_address_gone(struct node *node, uint32_t index, const struct addr *addr,
                                const struct prefix *subnet)
{
    struct device *device = device_find(node, index);
    struct device_address *address = device ? find_address(device, addr, subnet) : NULL;

    if (!address)
        return;
    remove_address(node, device, address);
    iface_review(device->iface);
}

void devices_begin_resync(struct node *node)
{
    list_for_each(device, &node->devices, struct device, link) {
        device->stale = true;
        list_for_each(address, &device->addresses, struct device_address, link)
            address->stale = true;
    }
}

void devices_end_resync(struct node *node)
{
    list_for_each_safe(device, &node->devices, struct device, link) {
        if (device->stale) {
            remove_device(node, device);
            continue;
        }
        list_for_each_safe(address, &device->addresses, struct device_address, link) {
            if (address->stale)
                remove_address(node, device, address);
        }
        iface_review(device->iface);
    }
}

void devices_export_again(struct node *node)
{
    list_for_each(device, &node->devices, struct device, link) {
        list_for_each(address, &device->addresses, struct device_address, link)
            export_address(node, device, address);
    }
}

void devices_clear(struct node *node)
{
    list_for_each_safe(device, &node->devices, struct device, link)
        remove_device(node, device);
    hash_clear(&node->devices_by_index, NULL);
}
