// The Gazebo side of the stand-in for ros_gz_bridge under Harmonic. It takes topics and types from bridge.yaml,
// so a wrong one there fails here too.
//
// In the working directory it talks to relay.py, which describes the packets, and writes record.txt as
// classic_plugin.cc does. The recorded poses are the scene's, not the odometry that the fleet steers by.

#include <sys/socket.h>
#include <sys/un.h>

#include <cstdlib>
#include <fstream>
#include <iostream>
#include <map>
#include <sstream>

#include <gz/msgs/clock.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/pose_v.pb.h>
#include <gz/msgs/twist.pb.h>
#include <yaml-cpp/yaml.h>
#include <gz/msgs/convert/Quaternion.hh>
#include <gz/transport/Node.hh>

namespace {

namespace msgs = gz::msgs;
using gz::transport::MessageInfo;
using gz::transport::Node;

constexpr int kDigits = 10;

int relay = -1;

[[noreturn]] void Fail(const std::string &reason) {
  std::cerr << "harmonic link: " << reason << std::endl;
  std::_Exit(1);
}

template <typename... Words>
void Send(const std::string &topic, const msgs::Time &stamp, const Words &...words) {
  std::ostringstream out;
  out.precision(kDigits);
  out << topic << ' ' << stamp.sec() << ' ' << stamp.nsec();
  ((out << ' ' << words), ...);
  const auto packet = out.str();
  send(relay, packet.data(), packet.size(), MSG_NOSIGNAL);
}

std::string Frame(const msgs::Header &header, const std::string &key) {
  for (const auto &entry : header.data())
    if (entry.key() == key && entry.value_size() > 0) return entry.value(0);
  Fail("a message has no " + key);
}

void OnClock(const msgs::Clock &clock, const MessageInfo &info) { Send(info.Topic(), clock.sim()); }

void OnOdometry(const msgs::Odometry &odometry, const MessageInfo &info) {
  const auto &header = odometry.header();
  const auto &position = odometry.pose().position();
  const auto &rotation = odometry.pose().orientation();
  const auto &twist = odometry.twist();
  Send(info.Topic(), header.stamp(), Frame(header, "frame_id"), Frame(header, "child_frame_id"), position.x(),
       position.y(), rotation.x(), rotation.y(), rotation.z(), rotation.w(), twist.linear().x(), twist.linear().y(),
       twist.angular().z());
}

void OnScan(const msgs::LaserScan &scan, const MessageInfo &info) {
  std::ostringstream ranges;
  for (const double range : scan.ranges()) ranges << range << ' ';
  Send(info.Topic(), scan.header().stamp(), Frame(scan.header(), "frame_id"), scan.angle_min(), scan.angle_max(),
       scan.angle_step(), scan.range_min(), scan.range_max(), ranges.str());
}

void Record(const msgs::Pose_V &scene) {
  std::ostringstream names, row;
  row.precision(kDigits);
  row << scene.header().stamp().sec() + 1e-9 * scene.header().stamp().nsec() << " nan";
  for (const auto &pose : scene.pose()) {
    if (pose.name().rfind("dolo.", 0) != 0) continue;
    names << pose.name() << ' ';
    row << ' ' << pose.position().x() << ' ' << pose.position().y() << ' ' << msgs::Convert(pose.orientation()).Yaw();
  }
  static std::ofstream record("record.txt");
  if (record.tellp() == 0) record << names.str() << '\n';
  record << row.str() << std::endl;
}

// Returns the publishers of commands, by topic.
std::map<std::string, Node::Publisher> Bridge(Node &node) {
  std::map<std::string, Node::Publisher> publishers;
  for (const auto &entry : YAML::LoadFile("bridge.yaml")) {
    const auto topic = entry["gz_topic_name"].as<std::string>(), type = entry["gz_type_name"].as<std::string>();
    if (entry["direction"].as<std::string>() == "ROS_TO_GZ") publishers[topic] = node.Advertise(topic, type);
    else if (type == "gz.msgs.Clock") node.Subscribe(topic, OnClock);
    else if (type == "gz.msgs.Odometry") node.Subscribe(topic, OnOdometry);
    else if (type == "gz.msgs.LaserScan") node.Subscribe(topic, OnScan);
    else Fail("cannot carry " + type);
  }
  return publishers;
}

}  // namespace

int main() {
  const sockaddr_un address{AF_UNIX, "relay.sock"};
  relay = socket(AF_UNIX, SOCK_SEQPACKET, 0);
  if (connect(relay, reinterpret_cast<const sockaddr *>(&address), sizeof address) != 0)
    Fail("the relay is not listening");

  Node node;
  auto publishers = Bridge(node);
  node.Subscribe("/world/dolo/dynamic_pose/info", Record);

  char packet[1024];
  ssize_t size;
  while ((size = recv(relay, packet, sizeof packet, 0)) > 0) {
    std::istringstream in(std::string(packet, size));
    std::string topic;
    double speed, turn;
    if (!(in >> topic >> speed >> turn)) Fail("not a finite command: " + in.str());
    msgs::Twist twist;
    twist.mutable_linear()->set_x(speed);
    twist.mutable_angular()->set_z(turn);
    if (!publishers.at(topic).Publish(twist)) Fail("cannot publish a Twist on " + topic);
  }
  std::_Exit(0);  // without waiting for callbacks that are under way
}
