// Plays a plan on ns-3's own radios and routing protocols. The plan comes on stdin.
#include <ns3/aodv-helper.h>
#include <ns3/arp-cache.h>
#include <ns3/config.h>
#include <ns3/dsdv-helper.h>
#include <ns3/dsr-helper.h>
#include <ns3/dsr-main-helper.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-interface.h>
#include <ns3/ipv4-l3-protocol.h>
#include <ns3/olsr-helper.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/traffic-control-helper.h>

#include <iostream>

#include "common/lab/ns3/flows.hh"
#include "common/lab/ns3/radios.hh"

using namespace ns3;

namespace
{

const char USAGE[] = "Usage: dvmesh-ns3 --protocols\n"
                     "       dvmesh-ns3 PROTOCOL SEED [ATTRIBUTE=VALUE]... <PLAN\n";

template <typename Helper> void installWith(const NodeContainer &nodes)
{
    InternetStackHelper stack;

    stack.SetRoutingHelper(Helper());
    stack.SetIpv6StackInstall(false);
    stack.Install(nodes);
}

void installDsr(const NodeContainer &nodes)
{
    InternetStackHelper stack;
    DsrHelper dsr;

    stack.SetIpv6StackInstall(false);
    stack.Install(nodes);
    DsrMainHelper().Install(dsr, nodes);
}

// NOLINTNEXTLINE(cert-err58-cpp): without memory for this, the program may as well end.
const std::map<std::string, void (*)(const NodeContainer &)> protocols = {
    { "aodv", installWith<AodvHelper> },
    { "dsdv", installWith<DsdvHelper> },
    { "dsr", installDsr },
    { "olsr", installWith<OlsrHelper> },
};

bool setAttribute(const std::string &setting)
{
    const size_t sign = setting.find('=');

    return sign != std::string::npos &&
           Config::SetDefaultFailSafe(setting.substr(0, sign),
                                      StringValue(setting.substr(sign + 1)));
}

// After one failure of ARP, ns-3 would drop all packets for that node for 100 s. The entries are
// permanent, since its link-layer feedback passes over those of NeighborCacheHelper.
void fillArpCaches(const Ipv4InterfaceContainer &interfaces)
{
    const auto interfaceOf = [&](uint32_t node) {
        return DynamicCast<Ipv4L3Protocol>(interfaces.Get(node).first)->GetInterface(1);
    };

    for (uint32_t node = 0; node < interfaces.GetN(); node++) {
        for (uint32_t other = 0; other < interfaces.GetN(); other++) {
            auto *entry = interfaceOf(node)->GetArpCache()->Add(interfaces.GetAddress(other));
            entry->SetMacAddress(interfaceOf(other)->GetDevice()->GetAddress());
            entry->MarkPermanent();
        }
    }
}

void run(const Json &plan, const std::string &protocol)
{
    const NodeContainer nodes(plan["nodes"].items().size());
    const NetDeviceContainer devices = installRadios(plan, nodes);

    protocols.at(protocol)(nodes);
    const auto interfaces = Ipv4AddressHelper("10.64.0.0", "255.255.0.0").Assign(devices);
    TrafficControlHelper().Uninstall(devices);
    fillArpCaches(interfaces);
    startFlows(plan, devices);
    Simulator::Stop(Seconds(plan["duration"].number()));
    Simulator::Run();
    writeResults(std::cout);
}

int fail(const std::string &cause)
{
    std::cerr << "dvmesh-ns3: " << cause << '\n';
    return EXIT_FAILURE;
}

} // namespace

int main(int argc, char **argv)
{
    const std::vector<std::string> words(argv + 1, argv + argc);
    json_error_t error;

    if (words.size() == 1 && words[0] == "--protocols") {
        for (const auto &protocol : protocols)
            std::cout << protocol.first << '\n';
        return EXIT_SUCCESS;
    }
    if (words.size() < 2 || !protocols.count(words[0])) {
        std::cerr << USAGE;
        return EXIT_FAILURE;
    }
    RngSeedManager::SetRun(strtoull(argv[2], nullptr, 10));
    for (size_t i = 2; i < words.size(); i++) {
        if (!setAttribute(words[i]))
            return fail("ns-3 has no such attribute, or it takes no such value: " + words[i]);
    }

    json_t *plan = json_loadf(stdin, 0, &error);
    if (!plan)
        return fail(std::string("the plan is not JSON: ") + error.text);
    run(Json(plan), words[0]);
    // The program's own tables hold objects of ns-3, which cannot be freed after its own are.
    std::cout.flush();
    _Exit(std::cout ? EXIT_SUCCESS : EXIT_FAILURE);
}
