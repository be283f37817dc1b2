#!/bin/sh
# Remakes the images beside this script, so that tests need no mksquashfs.
set -eu
cd "$(dirname "$0")"
tree=$(mktemp -d)
trap 'rm -r "$tree"' EXIT
mkdir -p "$tree/meta/gui" "$tree/empty"
printf 'name: sample\nversion: 1.10\n' >"$tree/meta/snap.yaml"
printf '<svg/>' >"$tree/picture"
ln -s ../../picture "$tree/meta/gui/icon.svg"
yes squash | head -c 10000 >"$tree/text"
ln "$tree/text" "$tree/text-again"
truncate -s 12288 "$tree/hole"
printf '#!/bin/sh\n' >"$tree/setuid"
chmod 6777 "$tree/setuid"
mkfifo "$tree/pipe"
for compression in xz lzo zstd gzip; do
	mksquashfs "$tree" "$compression.squashfs" -comp "$compression" -b 4096 -noappend -all-root -no-xattrs \
		-mkfs-time 0 -all-time 1000000000 -nopad -quiet -no-progress -p 'device c 666 0 0 1 3'
done
