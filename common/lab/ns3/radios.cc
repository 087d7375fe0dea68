#include "common/lab/ns3/radios.hh"

#include <ns3/boolean.h>
#include <ns3/config.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/queue-size.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>
#include <ns3/waypoint-mobility-model.h>
#include <ns3/wifi-mac-helper.h>
#include <ns3/yans-wifi-channel.h>
#include <ns3/yans-wifi-helper.h>

#include <set>

using namespace ns3;

namespace
{

constexpr double ANTENNA_HEIGHT_M = 1.5;
constexpr double THERMAL_NOISE_DBM = -101; // in 20 MHz
constexpr double LINKED_LOSS_DB = 60, UNLINKED_LOSS_DB = 1000;

std::set<std::pair<uint32_t, uint32_t>> linked;

void place(const Ptr<Node> &node, const Json &planned)
{
    const auto point = [](const Json &x, const Json &y) {
        return Vector(x.number(), y.number(), ANTENNA_HEIGHT_M);
    };
    const auto model = CreateObject<WaypointMobilityModel>();
    const auto start = planned["place"].items();

    model->AddWaypoint({ Seconds(0), start.empty() ? Vector() : point(start[0], start[1]) });
    for (const Json &waypoint : planned["track"].items()) {
        const auto fields = waypoint.items();
        if (fields[0].number() > 0)
            model->AddWaypoint({ Seconds(fields[0].number()), point(fields[1], fields[2]) });
    }
    node->AggregateObject(model);
}

// Without a signal, two radios either hear each other well or not at all.
Ptr<MatrixPropagationLossModel> followLinks(const Json &plan, const NodeContainer &nodes)
{
    const auto matrix = CreateObject<MatrixPropagationLossModel>();
    const auto links = plan["links"].items();
    const auto set = [=](const Json &link, bool works) {
        const auto ends = link["ends"].items();
        const uint32_t a = ends[0]["node"].count(), b = ends[1]["node"].count();
        matrix->SetLoss(nodes.Get(a)->GetObject<MobilityModel>(),
                        nodes.Get(b)->GetObject<MobilityModel>(),
                        works ? LINKED_LOSS_DB : UNLINKED_LOSS_DB);
        if (works)
            linked.insert(std::minmax(a, b));
        else
            linked.erase(std::minmax(a, b));
    };

    matrix->SetDefaultLoss(UNLINKED_LOSS_DB);
    for (const Json &link : links)
        set(link, !link["starts_cut"].flag());
    for (const Json &event : plan["events"].items()) {
        const Json link = links[event["target"].count()];
        Simulator::Schedule(Seconds(event["at"].number()),
                            [=] { set(link, event["action"].text() == "mend"); });
    }
    return matrix;
}

// The power is set so that the signal at the range is the plan's, and is just enough.
Ptr<PropagationLossModel> useSignal(const Json &signal, YansWifiPhyHelper &phy)
{
    Ptr<PropagationLossModel> model;
    const auto from = CreateObject<ConstantPositionMobilityModel>(),
               to = CreateObject<ConstantPositionMobilityModel>();
    const double rangeDbm = signal["range_dbm"].number();

    if (signal["path_loss"].text() == "two-ray")
        model = CreateObjectWithAttributes<TwoRayGroundPropagationLossModel>(
            "Frequency", DoubleValue(signal["frequency"].number()));
    else
        model = CreateObjectWithAttributes<LogDistancePropagationLossModel>(
            "Exponent", DoubleValue(signal["exponent"].number()));
    from->SetPosition({ 0, 0, ANTENNA_HEIGHT_M });
    to->SetPosition({ signal["range"].number(), 0, ANTENNA_HEIGHT_M });
    for (const char *name : { "TxPowerStart", "TxPowerEnd" })
        phy.Set(name, DoubleValue(rangeDbm - model->CalcRxPower(0, from, to)));
    for (const char *name : { "RxSensitivity", "CcaEdThreshold", "CcaSensitivity" })
        phy.Set(name, DoubleValue(signal["sense_dbm"].number()));
    phy.Set("RxNoiseFigure", DoubleValue(signal["noise_dbm"].number() - THERMAL_NOISE_DBM));
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi",
                                  DoubleValue(rangeDbm), "Threshold", DoubleValue(0));
    return model;
}

StringValue mode(const std::string &standard, double bitRate)
{
    const std::string megabits =
        bitRate == 5.5e6 ? "5_5" : std::to_string(static_cast<int>(bitRate / 1e6));
    const char *kind = standard == "802.11a" ? "Ofdm" : standard == "802.11g" ? "ErpOfdm" : "Dsss";

    return kind + ("Rate" + megabits) + "Mbps";
}

WifiHelper wifiFor(const Json &media)
{
    const std::string standard = media["standard"].text();
    const StringValue basic = mode(standard, media["broadcast_bit_rate"].number());
    const UintegerValue tries(media["radio_retries"].count() + 1);
    const std::string manager = "ns3::WifiRemoteStationManager::";
    WifiHelper wifi;

    wifi.SetStandard(standard == "802.11a"   ? WIFI_STANDARD_80211a
                     : standard == "802.11g" ? WIFI_STANDARD_80211g
                                             : WIFI_STANDARD_80211b);
    Config::SetDefault(manager + "NonUnicastMode", basic);
    Config::SetDefault(manager + "MaxSsrc", tries);
    Config::SetDefault(manager + "MaxSlrc", tries);
    Config::SetDefault(manager + "RtsCtsThreshold", UintegerValue(media["rts_threshold"].count()));
    Config::SetDefault("ns3::WifiMacQueue::MaxSize",
                       QueueSizeValue({ PACKETS, media["radio_queue"].count() }));
    if (media["rate_control"].flag())
        wifi.SetRemoteStationManager("ns3::MinstrelWifiManager");
    else
        wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode",
                                     mode(standard, media["radio_bit_rate"].number()),
                                     "ControlMode", basic);
    return wifi;
}

} // namespace

bool isLinkedNow(uint32_t a, uint32_t b)
{
    return linked.count(std::minmax(a, b));
}

NetDeviceContainer installRadios(const Json &plan, const NodeContainer &nodes)
{
    const Json signal = plan["media"]["signal"];
    const auto channel = CreateObject<YansWifiChannel>();
    const auto planned = plan["nodes"].items();
    YansWifiPhyHelper phy;
    WifiMacHelper mac;

    for (uint32_t i = 0; i < nodes.GetN(); i++)
        place(nodes.Get(i), planned[i]);

    const Ptr<PropagationLossModel> matrix = followLinks(plan, nodes);
    channel->SetPropagationLossModel(signal.isSet() ? useSignal(signal, phy) : matrix);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    phy.SetChannel(channel);
    mac.SetType("ns3::AdhocWifiMac");
    return wifiFor(plan["media"]).Install(phy, mac, nodes);
}
