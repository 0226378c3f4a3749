// Stands in for current Gazebo's DiffDrive and OdometryPublisher under Gazebo Classic. It takes its settings
// from their elements in the world, so a wrong joint, wheel size, limit or topic there fails here too.
//
// In the working directory it talks to relay.py, which describes the packets, and writes record.txt: a line of
// model names, then lines of TIME CONTACTS and each robot's X Y YAW.

#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <sstream>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/physics.hh>

namespace {

using namespace gazebo;

// Half of the steps: ticks cost every Python node CPU, and these still divide the usual round lengths.
constexpr unsigned kStepsPerTick = 2;
constexpr unsigned kStepsPerRecord = 4;
constexpr double kMotorForce = 50;  // newtons at the rim, far more than the tyre's grip
constexpr int kDigits = 10;

[[noreturn]] void Fail(const std::string &reason) {
  std::cerr << "fleet plugin: " << reason << std::endl;
  std::_Exit(1);
}

sdf::ElementPtr FindPlugin(const physics::ModelPtr &model, const std::string &name) {
  auto plugin = model->GetSDF()->GetElementImpl("plugin");
  while (plugin && plugin->Get<std::string>("name") != name) plugin = plugin->GetNextElement("plugin");
  return plugin;
}

std::string Text(const sdf::ElementPtr &plugin, const std::string &key) {
  if (!plugin || !plugin->HasElement(key)) Fail("a robot's plugins lack <" + key + ">");
  return plugin->Get<std::string>(key);
}

double Number(const sdf::ElementPtr &plugin, const std::string &key) { return std::stod(Text(plugin, key)); }

struct Robot {
  physics::ModelPtr model;
  sdf::ElementPtr drive;
  sdf::ElementPtr odometry;
  common::Time odometryDue;

  // As with DiffDrive, a command holds until the next one.
  void Command(double speed, double turn) const {
    speed = std::clamp(speed, Number(drive, "min_linear_velocity"), Number(drive, "max_linear_velocity"));
    turn = std::clamp(turn, Number(drive, "min_angular_velocity"), Number(drive, "max_angular_velocity"));
    const double difference = turn * Number(drive, "wheel_separation") / 2;
    SpinWheel("left_joint", speed - difference);
    SpinWheel("right_joint", speed + difference);
  }

  // ODE's joint motor applies torque, so a wheel can slip and a robot can be blocked.
  void SpinWheel(const std::string &key, double rimSpeed) const {
    const auto joint = model->GetJoint(Text(drive, key));
    if (!joint) Fail(model->GetName() + " has no joint " + Text(drive, key));
    const double radius = Number(drive, "wheel_radius");
    joint->SetParam("fmax", 0, kMotorForce * radius);
    joint->SetParam("vel", 0, rimSpeed / radius);
  }

  void WriteOdometryIfDue(const common::Time &now, std::ostream &out) {
    if (now < odometryDue) return;
    odometryDue += common::Time(1 / Number(odometry, "odom_publish_frequency"));
    const auto pose = model->WorldPose();
    const auto velocity = model->RelativeLinearVel();
    out << '\n' << Text(odometry, "odom_topic") << ' ' << now.sec << ' ' << now.nsec << ' '
        << Text(odometry, "odom_frame") << ' ' << Text(odometry, "robot_base_frame");
    for (double value : {pose.Pos().X(), pose.Pos().Y(), pose.Rot().X(), pose.Rot().Y(), pose.Rot().Z(),
                         pose.Rot().W(), velocity.X(), velocity.Y(), model->RelativeAngularVel().Z()})
      out << ' ' << value;
  }
};

// A system plugin is loaded from the command line, which leaves the world file as the product wrote it.
class FleetPlugin : public SystemPlugin {
 public:
  void Load(int, char **) override {
    const sockaddr_un address{AF_UNIX, "relay.sock"};
    relay = socket(AF_UNIX, SOCK_SEQPACKET, 0);
    if (connect(relay, reinterpret_cast<const sockaddr *>(&address), sizeof address) != 0)
      Fail("the relay is not listening");
    afterStep = event::Events::ConnectWorldUpdateEnd([this] { Update(); });
  }

 private:
  void Update() {
    if (!world) Start();
    ++steps;
    CountContacts();
    if (steps % kStepsPerRecord == 0) Record();
    if (steps % kStepsPerTick == 0) SendState();
    TakeCommands();
  }

  void Start() {
    world = physics::get_world();
    world->Physics()->GetContactManager()->SetNeverDropContacts(true);
    record.open("record.txt");
    record.precision(kDigits);
    for (const auto &model : world->Models()) {
      const auto drive = FindPlugin(model, "gz::sim::systems::DiffDrive");
      if (!drive) continue;
      model->SetAutoDisable(false);  // ODE ignores the motors of a body that it has put to sleep
      robots.push_back({model, drive, FindPlugin(model, "gz::sim::systems::OdometryPublisher"), {}});
      robots.back().Command(0, 0);
      record << model->GetName() << ' ';
    }
    record << std::endl;
  }

  void CountContacts() {
    const auto *manager = world->Physics()->GetContactManager();
    for (unsigned index = 0; index < manager->GetContactCount(); ++index) {
      const auto *contact = manager->GetContact(index);
      if (!contact->collision1->GetModel()->IsStatic() && !contact->collision2->GetModel()->IsStatic())
        ++contacts;
    }
  }

  void Record() {
    record << world->SimTime().Double() << ' ' << contacts;
    for (const auto &robot : robots) {
      const auto pose = robot.model->WorldPose();
      record << ' ' << pose.Pos().X() << ' ' << pose.Pos().Y() << ' ' << pose.Rot().Yaw();
    }
    record << std::endl;
  }

  void SendState() {
    const auto now = world->SimTime();
    std::ostringstream out;
    out.precision(kDigits);
    out << "/clock " << now.sec << ' ' << now.nsec;
    for (auto &robot : robots) robot.WriteOdometryIfDue(now, out);
    // This blocks when the relay falls far behind, so a busy machine slows the world and loses nothing.
    const auto packet = out.str();
    send(relay, packet.data(), packet.size(), MSG_NOSIGNAL);
  }

  void TakeCommands() {
    char packet[1024];
    ssize_t size;
    while ((size = recv(relay, packet, sizeof packet, MSG_DONTWAIT)) > 0) {
      std::istringstream in(std::string(packet, size));
      std::string topic;
      double speed, turn;
      if (!(in >> topic >> speed >> turn)) Fail("not a finite command: " + in.str());
      for (const auto &robot : robots)
        if (Text(robot.drive, "topic") == topic) robot.Command(speed, turn);
    }
    // Gazebo must not outlive the relay.
    if (size == 0 || errno == ECONNRESET) {
      if (steps % kStepsPerRecord != 0) Record();
      std::_Exit(0);
    }
  }

  event::ConnectionPtr afterStep;
  physics::WorldPtr world;
  std::vector<Robot> robots;
  std::ofstream record;
  int relay = -1;
  unsigned long steps = 0;
  unsigned long contacts = 0;
};

}  // namespace

GZ_REGISTER_SYSTEM_PLUGIN(FleetPlugin)
