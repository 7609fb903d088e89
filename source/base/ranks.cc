#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <mpi.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <thread>

namespace fracstep::ranks {
namespace {
int ask(int (*question)(MPI_Comm, int*), int without_mpi) {
  int started = 0;
  MPI_Initialized(&started);
  int answer = without_mpi;
  if (started != 0)
    question(MPI_COMM_WORLD, &answer);
  return answer;
}

void reduce(std::span<double> values, MPI_Op operation) {
  if (count() > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE,
                  operation, MPI_COMM_WORLD);
}
} // namespace

unsigned count() {
  static const unsigned size = ask(MPI_Comm_size, 1);
  return size;
}

unsigned index() {
  static const unsigned rank = ask(MPI_Comm_rank, 0);
  return rank;
}

bool is_first() {
  return index() == 0;
}

unsigned count_here() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  const std::size_t hash = std::hash<std::string_view>()(host.data());
  return std::ranges::count(gather(std::vector{hash}), hash);
}

void sum(std::span<double> values) {
  reduce(values, MPI_SUM);
}

void max(std::span<double> values) {
  reduce(values, MPI_MAX);
}

double sum(double value) {
  sum({&value, 1});
  return value;
}

double max(double value) {
  max({&value, 1});
  return value;
}

double min(double value) {
  return -max(-value);
}

bool any(bool condition) {
  return max(condition ? 1. : 0.) > 0;
}

void together(const std::function<void()>& work) {
  if (count() == 1)
    return work();
  std::string failure;
  try {
    work();
  } catch (const InputError& error) {
    failure = std::string("I") + error.what();
  } catch (const std::exception& error) {
    failure = std::string("R") + error.what();
  }
  const auto first = static_cast<unsigned>(min(failure.empty() ? count() : index()));
  if (first == count())
    return;
  failure = broadcast(failure, first);
  if (failure[0] == 'I')
    throw InputError(failure.substr(1));
  throw RunError(failure.substr(1));
}

bool all_arrive_within(double seconds) {
  if (count() == 1)
    return true;
  static bool is_stranded = false;
  if (is_stranded)
    return false;
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &barrier);
  for (const double start = MPI_Wtime(); MPI_Wtime() - start < seconds;) {
    int done = 0;
    MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    if (done != 0)
      return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  is_stranded = true;
  return false;
}

void rethrow_if_lone() {
  if (!all_arrive_within(10))
    throw;
}

bool is_first_to_be_stranded() {
  constexpr int tag = 32000; // which nothing else uses
  std::vector<MPI_Request> notes(count());
  for (unsigned rank = index() + 1; rank < count(); ++rank)
    MPI_Isend(nullptr, 0, MPI_CHAR, static_cast<int>(rank), tag, MPI_COMM_WORLD, &notes[rank]);
  int has_note = 0;
  for (const double start = MPI_Wtime(); has_note == 0 && MPI_Wtime() - start < 2;) {
    MPI_Iprobe(MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, &has_note, MPI_STATUS_IGNORE);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return has_note == 0;
}

void abort(int status) {
  MPI_Abort(MPI_COMM_WORLD, status);
  std::_Exit(status);
}

std::string broadcast(std::string text, unsigned from) {
  if (count() == 1)
    return text;
  unsigned long size = text.size();
  MPI_Bcast(&size, 1, MPI_UNSIGNED_LONG, static_cast<int>(from), MPI_COMM_WORLD);
  text.resize(size);
  MPI_Bcast(text.data(), static_cast<int>(size), MPI_CHAR, static_cast<int>(from), MPI_COMM_WORLD);
  return text;
}

std::vector<std::string> exchange_bytes(const std::vector<std::string_view>& outgoing) {
  if (count() == 1)
    return {std::string(outgoing[0])};
  std::vector<int> sent(count());
  std::vector<int> expected(count());
  for (unsigned rank = 0; rank < count(); ++rank)
    sent[rank] = static_cast<int>(outgoing[rank].size());
  MPI_Alltoall(sent.data(), 1, MPI_INT, expected.data(), 1, MPI_INT, MPI_COMM_WORLD);

  std::vector<std::string> incoming(count());
  std::vector<MPI_Request> requests;
  for (int rank = 0; rank < static_cast<int>(count()); ++rank) {
    incoming[rank].resize(expected[rank]);
    if (expected[rank] > 0)
      MPI_Irecv(incoming[rank].data(), expected[rank], MPI_CHAR, rank, 0, MPI_COMM_WORLD,
                &requests.emplace_back());
    if (sent[rank] > 0)
      MPI_Isend(outgoing[rank].data(), sent[rank], MPI_CHAR, rank, 0, MPI_COMM_WORLD,
                &requests.emplace_back());
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

} // namespace fracstep::ranks
