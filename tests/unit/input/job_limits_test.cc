#include "base/job_limits.h"

#include "parameter_files.h"

namespace fracstep {
namespace {
using ControlGroups = ParameterFiles;

TEST_F(ControlGroups, InVersion2TheTightestAboveTheJobHolds) {
  write("proc/self/cgroup", "0::/batch/job:7/step\n");
  write("proc/self/mountinfo", "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                               "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");
  write("sys/fs/cgroup/batch/memory.max", "8000\n");
  write("sys/fs/cgroup/batch/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/batch/job:7/memory.max", "3000\n");
  write("sys/fs/cgroup/batch/job:7/step/memory.max", "max\n");
  write("sys/fs/cgroup/batch/job:7/step/cpu.max", "150000 100000\n");
  write("sys/fs/cgroup/batch/other/memory.max", "10\n");
  EXPECT_EQ(cgroup_limits(folder).bytes, 3000);
  EXPECT_EQ(cgroup_limits(folder).cores, 1.5);
}

TEST_F(ControlGroups, InVersion1EachControllerHasItsOwnGroup) {
  write("proc/self/cgroup", "4:memory:/job\n2:cpu,cpuacct:/docker/abc\n1:pids:/other\n0::/\n");
  write("proc/self/mountinfo",
        "40 36 0:36 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
        "41 36 0:37 /docker/abc /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  write("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "5000\n");
  write("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "10\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "200000\n");
  EXPECT_EQ(cgroup_limits(folder).bytes, 5000);
  EXPECT_EQ(cgroup_limits(folder).cores, 2);

  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(cgroup_limits(folder).cores, INFINITY);
}

TEST_F(ControlGroups, WithoutThemNothingIsLimited) {
  EXPECT_EQ(cgroup_limits(folder).bytes, INFINITY);
  EXPECT_EQ(cgroup_limits(folder).cores, INFINITY);
}

} // namespace
} // namespace fracstep
