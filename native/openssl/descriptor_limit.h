// Which descriptors the host can watch.
#pragma once

namespace frs::openssl {

bool hostCanWatch(int descriptor);

}  // namespace frs::openssl
