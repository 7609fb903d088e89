#include "mesh/child_process.h"

#include <fracstep/input/error.h>

#include <fcntl.h>
#include <omp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fstream>

namespace fracstep {
namespace {
struct ReplyHeader {
  std::size_t size = 0;
  std::size_t is_refusal = 0;
};

/// Repeats read() or write() until all bytes have passed.
template <typename Transfer, typename Byte>
bool transfer_all(Transfer transfer, int descriptor, Byte* bytes, std::size_t size) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = transfer(descriptor, bytes + done, size - done);
    if (count > 0)
      done += count;
    else if (count == 0 || errno != EINTR)
      return false;
  }
  return true;
}

template <typename Resource>
void lower_limit(Resource resource, rlim_t most) {
  rlimit limit{};
  getrlimit(resource, &limit);
  limit.rlim_cur = limit.rlim_max = std::min(limit.rlim_cur, most);
  setrlimit(resource, &limit);
}

void confine(const ChildLimits& limits) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // The handlers of MPI would report a crash as the whole program's.
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT})
    std::signal(signal, SIG_DFL);
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    dup2(nowhere, stream);
  omp_set_num_threads(1); // the pool of threads stayed in the parent

  lower_limit(RLIMIT_CORE, 0);
  lower_limit(RLIMIT_CPU, limits.processor_seconds);
  if (std::size_t pages = 0; std::ifstream("/proc/self/statm") >> pages)
    lower_limit(RLIMIT_AS, pages * sysconf(_SC_PAGESIZE) + limits.bytes);
}

[[noreturn]] void reply_and_exit(const std::function<std::string()>& work, int pipe) {
  ReplyHeader header;
  std::string reply;
  try {
    reply = work();
  } catch (const InputError& error) {
    reply = error.what();
    header.is_refusal = 1;
  } catch (...) {
    _exit(1);
  }
  header.size = reply.size();
  if (transfer_all(write, pipe, reinterpret_cast<const char*>(&header), sizeof header))
    transfer_all(write, pipe, reply.data(), reply.size());
  _exit(0);
}
} // namespace

std::optional<std::string> run_in_child_process(const std::function<std::string()>& work,
                                                const ChildLimits& limits) {
  const auto failure = [](int cause) {
    return RunError(std::string("cannot start a process to read the mesh: ") +
                    std::strerror(cause));
  };
  int ends[2];
  if (pipe(ends) != 0)
    throw failure(errno);
  const pid_t child = fork();
  const int cause = errno;
  if (child == 0) {
    close(ends[0]);
    confine(limits);
    reply_and_exit(work, ends[1]);
  }
  close(ends[1]);

  ReplyHeader header;
  std::string reply;
  bool complete = transfer_all(read, ends[0], reinterpret_cast<char*>(&header), sizeof header);
  if (complete) {
    reply.resize(header.size);
    complete = transfer_all(read, ends[0], reply.data(), reply.size());
  }
  close(ends[0]);
  if (child < 0)
    throw failure(cause);
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
  if (!complete)
    return std::nullopt;
  if (header.is_refusal != 0)
    throw InputError(reply);
  return reply;
}

} // namespace fracstep
