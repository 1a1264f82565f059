// Keeps what threads have learned about automata from one scan to the next, within one budget for
// the whole process, however many automata and threads it has. The budget is 32 MiB, and counts
// only idle workspaces. The one that was given back last is kept even if it is larger.
#pragma once

#include <list>
#include <memory>
#include <vector>

namespace mmapkit::search {

/// All that one thread needs for a scan with one automaton.
class Workspace {
 public:
  virtual ~Workspace() = default;

  /// About how many bytes it takes.
  virtual size_t memory() const = 0;
};

/// The idle workspaces of one automaton. Any thread may use it.
class WorkspacePool {
 public:
  /// An idle workspace, in the list of all of them.
  struct Idle {
    std::unique_ptr<Workspace> workspace;
    size_t memory;
    WorkspacePool* owner;
  };
  /// A list of one, which moves in and out of the list of all without allocating.
  using Loan = std::list<Idle>;

  WorkspacePool() = default;
  WorkspacePool(const WorkspacePool&) = delete;
  WorkspacePool& operator=(const WorkspacePool&) = delete;
  ~WorkspacePool();

  /// The workspace that was given back last, or else a loan that holds null.
  Loan borrow();

  /// Keeps a workspace, and frees those of any automaton that have been idle longest if need be.
  void giveBack(Loan loan);

 private:
  // The oldest comes first.
  std::vector<Loan::iterator> idle_;
};

}  // namespace mmapkit::search
