#include "workspace_pool.h"

#include <mutex>

namespace mmapkit::search {
namespace {

constexpr size_t kBudget = size_t{32} << 20;

struct AllIdle {
  std::mutex mutex;
  // The oldest comes first.
  WorkspacePool::Loan list;
  size_t memory = 0;

  // Workspaces are freed by whoever gets them, once the lock is released.
  void moveOut(WorkspacePool::Loan::iterator idle, WorkspacePool::Loan& into) {
    memory -= idle->memory;
    into.splice(into.end(), list, idle);
  }
};

// Never destroyed, so that a scan still running at exit finds it intact.
AllIdle& allIdle() {
  static auto* const all = new AllIdle;
  return *all;
}

}  // namespace

WorkspacePool::~WorkspacePool() {
  AllIdle& all = allIdle();
  Loan dropped;
  const std::lock_guard lock(all.mutex);
  for (const auto idle : idle_) all.moveOut(idle, dropped);
}

WorkspacePool::Loan WorkspacePool::borrow() {
  AllIdle& all = allIdle();
  Loan loan;
  const std::lock_guard lock(all.mutex);
  if (idle_.empty()) {
    loan.push_back({nullptr, 0, this});
  } else {
    all.moveOut(idle_.back(), loan);
    idle_.pop_back();
  }
  return loan;
}

void WorkspacePool::giveBack(Loan loan) {
  AllIdle& all = allIdle();
  const size_t memory = loan.front().memory = loan.front().workspace->memory();
  const std::lock_guard lock(all.mutex);
  idle_.push_back(loan.begin());
  all.list.splice(all.list.end(), loan);
  all.memory += memory;
  // The newest stays even if it is too large alone, or its scan would start afresh at every strip.
  while (all.memory > kBudget && all.list.size() > 1) {
    auto& ofOwner = all.list.front().owner->idle_;
    ofOwner.erase(ofOwner.begin());
    all.moveOut(all.list.begin(), loan);
  }
}

}  // namespace mmapkit::search
