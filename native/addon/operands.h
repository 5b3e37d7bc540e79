// Jobs from the operands that JavaScript gives. The type Job in addon.ts lists their forms.
#pragma once

#include <napi.h>

#include <functional>
#include <memory>

#include "engine/jobs/job.h"

namespace frs::addon {

std::unique_ptr<Job> readJob(const std::function<Napi::Value()>& next);

}  // namespace frs::addon
