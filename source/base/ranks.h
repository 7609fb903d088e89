#pragma once

#include <cstring>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

/// The MPI ranks of the program. A serial run is one rank. All but the first three are collective.
namespace fracstep::ranks {

unsigned count();
unsigned index();
bool is_first();

/// Starts and ends MPI, and with it p4est and the threads.
class Session {
public:
  Session(int& argc, char**& argv);
  ~Session();

private:
  std::shared_ptr<void> libraries;
};

/// The ranks on this machine, which share its memory.
unsigned count_here();

double sum(double value);
void sum(std::span<double> values);
double min(double value);
double max(double value);
void max(std::span<double> values);
bool any(bool condition);

/// Runs work that may fail on some ranks alone; the first failure is then thrown on all of them.
void together(const std::function<void()>& work);

/// Whether all ranks reach this call within the time. It tells a shared failure from a lone one.
/// Once they have not, they never will.
bool all_arrive_within(double seconds);

/// For a handler that would go on with collective calls: passes on an exception that is not shared.
void rethrow_if_lone();

/// After all_arrive_within has failed: whether no lower rank has come here too.
bool is_first_to_be_stranded();

[[noreturn]] void abort(int status);

/// The text of the given rank.
std::string broadcast(std::string text, unsigned from = 0);

/// Sends outgoing[r] to rank r, and returns what each rank sent here.
std::vector<std::string> exchange_bytes(const std::vector<std::string_view>& outgoing);

template <typename Plain>
std::vector<std::vector<Plain>> exchange(const std::vector<std::span<const Plain>>& outgoing) {
  std::vector<std::string_view> bytes;
  bytes.reserve(outgoing.size());
  for (const auto& items : outgoing)
    bytes.emplace_back(reinterpret_cast<const char*>(items.data()), items.size_bytes());
  std::vector<std::vector<Plain>> incoming;
  for (const std::string& received : exchange_bytes(bytes)) {
    auto& items = incoming.emplace_back(received.size() / sizeof(Plain));
    if (!items.empty())
      std::memcpy(static_cast<void*>(items.data()), received.data(), received.size());
  }
  return incoming;
}

template <typename Plain>
std::vector<std::vector<Plain>> exchange(const std::vector<std::vector<Plain>>& outgoing) {
  return exchange(std::vector<std::span<const Plain>>(outgoing.begin(), outgoing.end()));
}

/// The items of all ranks, in the order of the ranks.
template <typename Plain>
std::vector<Plain> gather(const std::vector<Plain>& own) {
  std::vector<Plain> all;
  for (const auto& items : exchange(std::vector<std::span<const Plain>>(count(), own)))
    all.insert(all.end(), items.begin(), items.end());
  return all;
}

/// Puts each question to the rank beside it. Returns the answers in the order of the questions.
template <typename Question, typename Answerer>
auto ask(const std::vector<std::pair<unsigned, Question>>& questions, const Answerer& answer) {
  using Answer = decltype(answer(std::declval<Question>()));
  std::vector<std::vector<Question>> outgoing(count());
  for (const auto& [rank, question] : questions)
    outgoing[rank].push_back(question);
  std::vector<std::vector<Answer>> replies;
  for (const auto& received : exchange(outgoing)) {
    auto& reply = replies.emplace_back();
    for (const Question& question : received)
      reply.push_back(answer(question));
  }
  replies = exchange(replies);
  std::vector<std::size_t> next(replies.size());
  std::vector<Answer> answers;
  answers.reserve(questions.size());
  for (const auto& [rank, question] : questions)
    answers.push_back(replies[rank][next[rank]++]);
  return answers;
}

} // namespace fracstep::ranks
