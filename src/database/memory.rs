//! How much memory this process can still take.

/// The bytes that an index may take: half of what is free. The rest is for the search, and the machine's other work.
pub fn budget() -> usize {
    available_bytes().and_then(|bytes| usize::try_from(bytes / 2).ok()).unwrap_or(usize::MAX)
}

/// The least of what the machine has free and what the process's container allows. None where the system does not say.
#[cfg(target_os = "linux")]
fn available_bytes() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let free = read("/proc/meminfo").and_then(|text| free_bytes(&text));
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    let limits = limit_files(&groups).into_iter().filter_map(|path| read(&path)?.trim().parse::<u64>().ok());
    limits.chain(free).min()
}

#[cfg(target_os = "linux")]
fn free_bytes(meminfo: &str) -> Option<u64> {
    let line = meminfo.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The files that may hold a limit: those of the process's control groups, in either version, and of their parents.
#[cfg(target_os = "linux")]
fn limit_files(groups: &str) -> Vec<String> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let (root, name, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let group = group.trim_end_matches('/');
        let ends = group.match_indices('/').map(|(at, _)| at).chain([group.len()]);
        files.extend(ends.map(|end| format!("{root}{}/{name}", &group[..end])));
    }
    files
}

/// What the machine has free. None where the system does not say.
#[cfg(not(target_os = "linux"))]
fn available_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn free_memory_is_what_the_kernel_calls_available() {
        assert_eq!(free_bytes("MemTotal:  900 kB\nMemFree:  100 kB\nMemAvailable:   500 kB\n"), Some(512_000));
        assert_eq!(free_bytes("MemTotal:  900 kB\n"), None);
    }

    #[test]
    fn a_jobs_limit_is_sought_in_its_group_and_every_parent() {
        let expected = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/a/memory.max", "/sys/fs/cgroup/a/b/memory.max"];
        assert_eq!(limit_files("0::/a/b\n"), expected);
        assert_eq!(limit_files("5:cpu:/x\n4:memory:/\n"), ["/sys/fs/cgroup/memory/memory.limit_in_bytes"]);
    }
}
