#include "runtime_oracle/confirm.hpp"

#include <fmt/format.h>

#include <array>

#include "model/lists.hpp"
#include "runtime_oracle/messages.hpp"
#include "runtime_oracle/temporary_folder.hpp"
#include "runtime_oracle/worker.hpp"

namespace passproof::oracle {
namespace {

/// A worker keeps every pipeline that it has made, so a long run gets a fresh one now and then.
constexpr std::size_t requestsPerWorker = 1000;

/// The worker's side.
class Laboratory {
 public:
  Laboratory(const std::vector<Result>& results, const ConfirmOptions& options, std::string manifests)
      : results_(results), options_(options), manifests_(std::move(manifests)) {}

  std::string serve(const std::string& request) {
    try {
      return packed(answer(unpacked<Request>(request)));
    } catch (const CannotRun& obstacle) {
      return packed(Reply{Reply::Trouble::CannotRun, obstacle.what()});
    } catch (const DeviceFailure& failure) {
      return packed(Reply{Reply::Trouble::DeviceFailed, failure.what()});
    } catch (const std::bad_alloc&) {
      return packed(Reply{Reply::Trouble::DeviceFailed, "out of memory"});
    } catch (const std::exception& fault) {
      return packed(Reply{Reply::Trouble::Fault, fault.what()});
    }
  }

 private:
  Connection& connection(bool layered) {
    std::unique_ptr<Connection>& slot = connections_.at(layered ? 1 : 0);
    if (!slot)
      slot = std::make_unique<Connection>(layered, options_.layer == LayerChoice::Auto ? manifests_ : "");
    return *slot;
  }

  Device& device(std::uint32_t index, bool layered) {
    Connection& owner = connection(layered);
    if (index >= owner.adapters.size()) throw CannotRun("the device is gone");
    return devices_.try_emplace({index, layered}, owner, owner.adapters[index]).first->second;
  }

  Reply answer(const Request& request) {
    Reply reply;
    if (request.kind == Request::Kind::LayerOnMock && !connections_.back()) useMockDriver(manifests_);
    if (request.kind == Request::Kind::List) {
      for (const Adapter& adapter : connection(false).adapters)
        reply.devices.push_back({adapter.name, adapter.mock ? mockRunsNothing : adapter.unusable});
      return reply;
    }
    const Races& races = results_[request.result].races;
    const Experiment experiment{&races, races.list.empty() ? nullptr : &races.list[request.race],
                                options_.rules, options_.runs, options_.keepPictures != nullptr};
    if (request.kind == Request::Kind::Pixels) {
      if (options_.validateAll && connection(true).layerVersion.empty())
        throw CannotRun(
            "--validate-all needs the validation layer (Debian: chromium-common or vulkan-validationlayers)");
      reply.outcome = comparePixels(device(request.device, options_.validateAll), experiment);
    } else if (connection(true).layerVersion.empty()) {
      reply.outcome.evidence.layer = Evidence::Layer::Absent;
    } else {
      Device& layered = device(request.device, true);
      reply.outcome.evidence = consultLayer(layered, experiment);
      reply.outcome.evidence.device = layered.adapter.name;
    }
    return reply;
  }

  const std::vector<Result>& results_;
  const ConfirmOptions& options_;
  std::string manifests_;
  std::array<std::unique_ptr<Connection>, 2> connections_;
  std::map<std::pair<std::uint32_t, bool>, Device> devices_;
};

class Confirmation {
 public:
  Confirmation(std::vector<Result>& results, const ConfirmOptions& options)
      : results_(results),
        options_(options),
        laboratory_(results, options, manifests_.path().string()),
        worker_([this](const std::string& request) { return laboratory_.serve(request); }),
        mockWorker_([this](const std::string& request) { return laboratory_.serve(request); }) {}

  Reply ask(const Request& request) {
    Worker& worker = request.kind == Request::Kind::LayerOnMock ? mockWorker_ : worker_;
    Reply reply;
    try {
      reply = unpacked<Reply>(worker.ask(packed(request), options_.timeout));
    } catch (const WorkerLost& loss) {
      reply = {Reply::Trouble::DeviceFailed, loss.what()};
    }
    if (reply.trouble >= Reply::Trouble::DeviceFailed) worker.stop();
    if (++requests_ % requestsPerWorker == 0) {
      worker_.stop();
      mockWorker_.stop();
    }
    return reply;
  }

  void confirm(std::size_t index) {
    Result& result = results_[index];
    if (result.verdict == Verdict::Invalid) return;
    if (result.verdict == Verdict::Unknown)
      return skip(result, result.possible.list.empty()
                              ? "it has neither a proof nor a race to try"
                              : "its races rest on guesses, which a run would only act out");
    if (result.verdict == Verdict::RaceFree) return runControl(index);
    bool anyRan = false;
    for (std::size_t race = 0; race < result.races.list.size(); ++race) {
      Evidence& evidence = result.races.list[race].confirmation.emplace(gather(index, race));
      if (evidence.native == Evidence::Pixels::NotRun && !evidence.confirms())
        addLayerOnMock(index, race, evidence);
      anyRan |= !evidence.device.name.empty();
    }
    if (!anyRan) result.skipped = result.races.list.front().confirmation->reason;
  }

 private:
  void runControl(std::size_t index) {
    Result& result = results_[index];
    if (!result.allowed.list.empty())
      return skip(result, "it has races that --allow lets pass, so it is no control");
    const Evidence evidence = gather(index, 0);
    if (evidence.device.name.empty()) return skip(result, evidence.reason);
    result.control = evidence;
    if (!evidence.diverged()) return;
    const bool natively = evidence.native == Evidence::Pixels::Diverged;
    result.contradictions.push_back(
        {"device-diverges",
         fmt::format("{} diverges {} although the input is proved race-free: {}", evidence.device.name,
                     natively ? "natively" : "under a permitted schedule",
                     natively ? evidence.nativeDifference : evidence.forcedDifference),
         result.races.subject->scenario.origin,
         "passproof or the driver is wrong; try another --device, and please report it with the input"});
  }

  /// On the first device that can run it natively, or else the first that can run it at all.
  Evidence gather(std::size_t index, std::size_t race) {
    Request request{Request::Kind::Pixels, index, race};
    Outcome best;
    std::string failure;
    for (const std::uint32_t device : options_.devices) {
      Reply reply = ask({Request::Kind::Pixels, index, race, device});
      if (reply.trouble == Reply::Trouble::Fault) blame(index, reply.why);
      const bool native = reply.outcome.evidence.native != Evidence::Pixels::NotRun;
      if (reply.trouble == Reply::Trouble::None && (native || best.evidence.device.name.empty())) {
        best = std::move(reply.outcome);
        request.device = device;
      } else if (best.evidence.reason.empty() && best.evidence.device.name.empty()) {
        best.evidence.reason = reply.why;
      }
      if (reply.trouble == Reply::Trouble::DeviceFailed)
        failure = fmt::format("device {} failed: {}", device, reply.why);
      if (native || reply.trouble == Reply::Trouble::Fault) break;
    }
    Evidence& evidence = best.evidence;
    if (!failure.empty() && !evidence.device.name.empty()) evidence.standIns.push_back(failure);
    if (evidence.native != Evidence::Pixels::NotRun) addLayer(request, evidence);
    if (!best.pictures.actual.empty()) {
      const std::vector<Race>& races = results_[index].races.list;
      evidence.images =
          options_.keepPictures(index, races.empty() ? nullptr : &races[race], evidence, best.pictures);
    }
    return std::move(evidence);
  }

  void addLayer(Request request, Evidence& evidence) {
    evidence.layer = Evidence::Layer::Absent;
    if (options_.layer == LayerChoice::None) return;
    request.kind = Request::Kind::Layer;
    Reply reply = ask(request);
    Evidence& said = reply.outcome.evidence;
    if (!options_.validateAll) evidence.validationErrors = std::move(said.validationErrors);
    if (reply.trouble != Reply::Trouble::None) said.reason = "no run under the layer: " + reply.why;
    takeFindings(said, evidence);
  }

  /// The layer's analysis needs no device that works. Where it cannot be had, the evidence stays as it is.
  void addLayerOnMock(std::size_t index, std::size_t race, Evidence& evidence) {
    if (!options_.mockAsLastResort || options_.layer == LayerChoice::None) return;
    Reply reply = ask({Request::Kind::LayerOnMock, index, race});
    if (reply.trouble == Reply::Trouble::Fault) blame(index, reply.why);
    Evidence& said = reply.outcome.evidence;
    if (said.device.name.empty()) return;
    if (evidence.device.name.empty()) evidence.device = said.device;
    evidence.standIns.push_back(
        fmt::format("the layer read the calls on {}, a mock driver that runs nothing", said.device.name));
    // Many of the mock's limits are zero, so valid calls draw errors there.
    for (std::string& error : said.validationErrors) {
      if (options_.validateAll) addOnce(evidence.validationErrors, std::move(error));
    }
    takeFindings(said, evidence);
  }

  static void takeFindings(Evidence& said, Evidence& evidence) {
    evidence.layer = said.layer;
    evidence.layerVersion = said.layerVersion;
    evidence.findings = std::move(said.findings);
    evidence.unmatchedFindings = std::move(said.unmatchedFindings);
    for (std::string& standIn : said.standIns) addOnce(evidence.standIns, std::move(standIn));
    if (evidence.confirms() && evidence.layer != Evidence::Layer::NotRun) said.reason.clear();
    if (!said.reason.empty()) evidence.reason += (evidence.reason.empty() ? "" : "; ") + said.reason;
  }

  void blame(std::size_t index, const std::string& fault) {
    results_[index].contradictions.push_back(
        {"oracle-fault",
         "`confirm` failed: " + fault,
         {},
         "this is a fault in passproof; please report it with the input"});
  }

  std::vector<Result>& results_;
  const ConfirmOptions& options_;
  TemporaryFolder manifests_;
  Laboratory laboratory_;
  Worker worker_;
  Worker mockWorker_;  ///< The loader takes its drivers from the environment, which is a process's.
  std::size_t requests_ = 0;
};

}  // namespace

std::vector<ListedDevice> listDevices(std::chrono::duration<double> timeout) {
  std::vector<Result> none;
  const ConfirmOptions options{.timeout = timeout};
  Reply reply = Confirmation(none, options).ask({});
  if (reply.trouble == Reply::Trouble::CannotRun) throw NoVulkan(reply.why);
  if (reply.trouble != Reply::Trouble::None) throw NoVulkan("cannot list the Vulkan devices: " + reply.why);
  return std::move(reply.devices);
}

void confirm(std::vector<Result>& results, const ConfirmOptions& options) {
  Confirmation session(results, options);
  for (std::size_t index = 0; index < results.size(); ++index) {
    if (options.progress) options.progress(index);
    session.confirm(index);
  }
}

void skip(Result& result, const std::string& reason) {
  if (result.verdict == Verdict::Invalid) return;
  result.skipped = reason;
  for (Race& race : result.races.list) race.confirmation.emplace().reason = reason;
}

}  // namespace passproof::oracle
