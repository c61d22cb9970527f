# SPDX-License-Identifier: GPL-2.0
#
# Puts files on UBIFS and JFFS2, and checks them. Needs testlib.sh and data.sh.

# sample_tree FOLDER BYTES
# A real program, a long and a short file of noise, and an empty one.
sample_tree() {
	rm -rf "$1"
	mkdir -p "$1/folder"
	cp /usr/local/bin/flashsim "$1"
	random_file "$1/long" "$2"
	random_file "$1/folder/short" 777
	: >"$1/folder/empty"
}

# assert_mounted_tree FOLDER
assert_mounted_tree() {
	diff -r "$1" /mnt || fail "/mnt differs from $1"
}

# create_ubifs LABEL
# Leaves it mounted on /mnt.
create_ubifs() {
	local device
	device=$(mtd "$1")
	ubiformat --quiet --yes "$device"
	ubiattach --devn 0 --dev-path "$device"
	ubimkvol /dev/ubi0 --name data --maxavsize
	mount -t ubifs ubi0:data /mnt
}

# mount_ubifs LABEL
mount_ubifs() {
	ubiattach --devn 0 --dev-path "$(mtd "$1")"
	mount -t ubifs ubi0:data /mnt
}

unmount_ubifs() {
	umount /mnt
	ubidetach --devn 0
}

# mount_jffs2 LABEL
mount_jffs2() {
	mount -t jffs2 "mtd:$1" /mnt
}

# jffs2_keeps_files LABEL
# Replaces the files of the JFFS2 on /mnt, and finds them after a power cycle.
jffs2_keeps_files() {
	sample_tree tree 10000
	cp -a tree/. /mnt
	umount /mnt
	restart_chip "$1"
	mount_jffs2 "$1"
	assert_mounted_tree tree
	umount /mnt
	assert_no_complaints
}

# jffs2_from_scratch LABEL
jffs2_from_scratch() {
	flash_erase --quiet "$(mtd "$1")" 0 0
	mount_jffs2 "$1"
	jffs2_keeps_files "$1"
}

# The file systems get over many a wrong byte with no more than a log line.
assert_no_complaints() {
	if case_log | grep -Ev 'jffs2: version |write-buffering enabled|complete building xattr subsystem' |
		grep -E '(UBIFS|ubi[0-9]*) (error|warning)|jffs2: '; then
		fail "the file system complained"
	fi
}

# Lets the next case start afresh after one that failed.
release_volumes() {
	umount /mnt 2>/dev/null || true
	[ ! -e /dev/ubi0 ] || ubidetach --devn 0
}
