# SPDX-License-Identifier: GPL-2.0
#
# The debug kernel's checkers that do not speak up by themselves. Needs testlib.sh.

KMEMLEAK=/sys/kernel/debug/kmemleak
# kmemleak passes over younger objects.
KMEMLEAK_MIN_AGE=5
# JFFS2 frees an erase block's references from its first node on. So it loses the 240 bytes that it
# has reserved for a block in which it then wrote nothing, as when the chip has gone.
JFFS2_LEAK=jffs2_prealloc_raw_node_refs

assert_no_leaks() {
	sleep $KMEMLEAK_MIN_AGE
	# An object counts as leaked once it has not changed between two scans.
	echo scan >$KMEMLEAK
	echo scan >$KMEMLEAK
	assert_equal "" "$(awk -v known=$JFFS2_LEAK '
		function end_report() { if (report !~ known) printf "%s", report; report = "" }
		/^unreferenced object/ { end_report() }
		{ report = report $0 "\n" }
		END { end_report() }' $KMEMLEAK)" leaks
}

# lockdep turns itself off when one of its tables is full.
assert_lockdep_on() {
	assert_equal 1 "$(awk '$1 == "debug_locks:" { print $2 }' /proc/lockdep_stats)" lockdep
}

# Like `finish`, for a test that runs on the debug kernel, or on both.
finish_checked() {
	if [ -e /proc/lockdep_stats ]; then
		check "lockdep watched to the end" assert_lockdep_on
		check "kmemleak finds nothing" assert_no_leaks
	fi
	finish
}
