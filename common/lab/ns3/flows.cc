#include "common/lab/ns3/flows.hh"

#include <arpa/inet.h>
#include <ns3/inet-socket-address.h>
#include <ns3/ipv4-l3-protocol.h>
#include <ns3/node.h>
#include <ns3/simulator.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/version-defines.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-mpdu.h>
#include <ns3/wifi-net-device.h>

#include <array>
#include <cstring>
#include <iomanip>
#include <optional>

#include "common/lab/ns3/radios.hh"

using namespace ns3;

namespace
{

constexpr uint16_t FLOW_PORT = 9654;
constexpr uint8_t FLOW_TTL = 255;
constexpr size_t UDP_HEADER_BYTES = 8, MAX_HEADERS_BYTES = 512;

struct Fate {
    double sent, lastSeen;
    std::optional<double> arrived, answered;
    uint32_t copies = 0;
    size_t hops = 0;
    const char *cause = "no_route";
    std::vector<uint32_t> path;
};

struct Flow {
    Json planned;
    std::vector<Fate> fates;
    bool isFinished = false;
};

// What a packet begins with, in network byte order.
struct Label {
    uint32_t flow, serial, isReply;
};

struct Count {
    uint64_t packets = 0, bytes = 0;
};

std::vector<Flow> flows;
std::vector<Ptr<Socket>> sockets;
std::vector<Ipv4Address> addresses;
std::map<Address, uint32_t> nodesByMac;
double warmUp;
Count routing, warmUpRouting, dataFrames;

double now()
{
    return Simulator::Now().GetSeconds();
}

Label swapped(Label label)
{
    return { htonl(label.flow), htonl(label.serial), htonl(label.isReply) };
}

// It looks for the two ports, as dvmesh-sim does.
std::optional<Label> findLabel(const Ptr<const Packet> &packet)
{
    const std::array<uint16_t, 2> ports = { htons(FLOW_PORT), htons(FLOW_PORT) };
    std::array<uint8_t, MAX_HEADERS_BYTES + UDP_HEADER_BYTES + sizeof(Label)> bytes{};
    const size_t size = packet->CopyData(bytes.data(), MAX_HEADERS_BYTES);
    const auto *udp =
        static_cast<uint8_t *>(memmem(bytes.data(), size, ports.data(), sizeof ports));
    Label label{};

    if (!udp)
        return {};
    memcpy(&label, udp + UDP_HEADER_BYTES, sizeof label);
    label = swapped(label);
    if (label.flow >= flows.size() || label.serial >= flows[label.flow].fates.size())
        return {};
    return label;
}

// Null once the packet has arrived.
Fate *findFate(const Ptr<const Packet> &packet)
{
    const auto label = findLabel(packet);
    Fate *fate = label ? &flows[label->flow].fates[label->serial] : nullptr;

    return fate && !(label->isReply ? fate->answered : fate->arrived) ? fate : nullptr;
}

void note(uint32_t node, const Ptr<const Packet> &packet, const char *cause)
{
    Fate *fate = findFate(packet);

    if (fate && fate->path.back() == node) {
        fate->cause = cause;
        fate->lastSeen = now();
    }
}

// NOLINTBEGIN(performance-unnecessary-value-param): ns-3 checks the types of its callbacks.

// Interface 0 is the loopback, which packets pass while they wait for a route.
void ipSent(uint32_t node, Ptr<const Packet> packet, Ptr<Ipv4> ip, uint32_t interface)
{
    if (interface == 0)
        return;

    const bool isData = findLabel(packet).has_value();
    if (isData && now() < warmUp)
        return;

    Count &count = isData ? dataFrames : now() < warmUp ? warmUpRouting : routing;
    count.packets++;
    count.bytes += packet->GetSize();
    note(node, packet, "under_way");
}

void ipReceived(uint32_t node, Ptr<const Packet> packet, Ptr<Ipv4> ip, uint32_t interface)
{
    Fate *fate = interface ? findFate(packet) : nullptr;

    if (fate && fate->path.back() != node)
        fate->path.push_back(node);
    note(node, packet, "no_route");
}

// NOLINTEND(performance-unnecessary-value-param)

void frameDropped(uint32_t node, WifiMacDropReason reason, Ptr<const WifiMpdu> frame)
{
    const auto to = nodesByMac.find(frame->GetHeader().GetAddr1());

    if (to != nodesByMac.end())
        note(node, frame->GetPacket(),
             reason != WIFI_MAC_DROP_REACHED_RETRY_LIMIT ? "queue_full"
             : isLinkedNow(node, to->second)             ? "collision"
                                                         : "link_broken");
}

void send(Label label)
{
    const Json &planned = flows[label.flow].planned;
    const uint32_t from = planned[label.isReply ? "destination" : "source"].count(),
                   to = planned[label.isReply ? "source" : "destination"].count();
    std::vector<uint8_t> bytes(planned["size"].count());

    label = swapped(label);
    memcpy(bytes.data(), &label, sizeof label);
    sockets[from]->SendTo(bytes.data(), bytes.size(), 0,
                          InetSocketAddress(addresses[to], FLOW_PORT));
}

void sendNext(uint32_t number)
{
    Flow &flow = flows[number];
    const auto serial = static_cast<uint32_t>(flow.fates.size());

    if (flow.isFinished || serial == flow.planned["packets"].count())
        return;
    flow.fates.push_back({ now(), now() });
    flow.fates.back().path = { flow.planned["source"].count() };
    send({ number, serial, false });
    Simulator::Schedule(Seconds(flow.planned["interval"].number()), sendNext, number);
}

void receive(Ptr<Socket> socket)
{
    Label label{};

    socket->Recv()->CopyData(reinterpret_cast<uint8_t *>(&label), sizeof label);
    label = swapped(label);

    Flow &flow = flows[label.flow];
    Fate &fate = flow.fates[label.serial];
    if (label.isReply) {
        fate.answered = fate.answered.value_or(now());
        flow.isFinished = flow.planned["kind"].text() == "probe";
    } else if (fate.copies++ == 0) {
        fate.arrived = now();
        fate.hops = fate.path.size() - 1;
        if (flow.planned["kind"].text() != "constant")
            send({ label.flow, label.serial, true });
    }
}

void attach(const Ptr<NetDevice> &device)
{
    const uint32_t node = device->GetNode()->GetId();
    const auto ip = device->GetNode()->GetObject<Ipv4L3Protocol>();
    const auto socket = Socket::CreateSocket(device->GetNode(), UdpSocketFactory::GetTypeId());

    addresses.push_back(ip->GetAddress(1, 0).GetLocal());
    nodesByMac[device->GetAddress()] = node;
    socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), FLOW_PORT));
    socket->SetIpTtl(FLOW_TTL);
    socket->SetRecvCallback(MakeCallback(receive));
    sockets.push_back(socket);
    ip->TraceConnectWithoutContext("Tx", MakeBoundCallback(ipSent, node));
    ip->TraceConnectWithoutContext("Rx", MakeBoundCallback(ipReceived, node));
    DynamicCast<WifiNetDevice>(device)->GetMac()->TraceConnectWithoutContext(
        "DroppedMpdu", MakeBoundCallback(frameDropped, node));
}

std::ostream &operator<<(std::ostream &out, const std::optional<double> &time)
{
    return time ? out << *time : out;
}

std::ostream &operator<<(std::ostream &out, const Count &count)
{
    return out << '[' << count.packets << ',' << count.bytes << ']';
}

void writePacket(std::ostream &out, size_t number, size_t serial)
{
    const Fate &fate = flows[number].fates[serial];
    const bool isConstant = flows[number].planned["kind"].text() == "constant";

    out << number << ',' << serial << ',' << fate.sent << ',' << fate.arrived << ','
        << fate.answered << ',' << (fate.arrived ? std::to_string(fate.hops) : "") << ",,"
        << fate.copies - (fate.copies > 0) << ',';
    if (isConstant ? fate.arrived : fate.answered)
        out << ",,";
    else
        out << fate.cause << ',' << fate.lastSeen << ',';
    for (const uint32_t &node : fate.path)
        out << node << (&node == &fate.path.back() ? '\n' : ' ');
}

} // namespace

void startFlows(const Json &plan, const NetDeviceContainer &devices)
{
    warmUp = plan["warm_up"].number();
    std::for_each(devices.Begin(), devices.End(), attach);
    for (const Json &planned : plan["flows"].items()) {
        Simulator::ScheduleWithContext(planned["source"].count(),
                                       Seconds(planned["start"].number()), sendNext,
                                       static_cast<uint32_t>(flows.size()));
        flows.push_back({ planned });
    }
}

void writeResults(std::ostream &out)
{
    out << "{\"routing\":" << routing << ",\"warm_up_routing\":" << warmUpRouting
        << ",\"data_frames\":" << dataFrames.packets << ",\"version\":\"" << NS3_VERSION_MAJOR
        << '.' << NS3_VERSION_MINOR << "\"}\n"
        << "flow,serial,sent,arrived,answered,hops,member,duplicates,cause,lost,path\n"
        << std::fixed << std::setprecision(6);
    for (size_t number = 0; number < flows.size(); number++) {
        for (size_t serial = 0; serial < flows[number].fates.size(); serial++)
            writePacket(out, number, serial);
    }
}
