// Which descriptors the host can watch.
#pragma once

namespace frs::openssl {

// Whether the host looks like HAProxy, but is not one whose descriptor table can be measured. It can then watch none.
bool isUnknownHaproxy();

bool hostCanWatch(int descriptor);

}  // namespace frs::openssl
