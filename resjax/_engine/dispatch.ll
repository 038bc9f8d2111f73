; What every kernel's handler does. ffi.py fills in the names with a dollar sign.
;
; The calling thread asks XLA's pool for helpers, and takes items itself until none is left. It then waits only for
; items that have been begun, so a busy pool cannot hold it up. A helper may arrive after the call has returned:
; it finds no item, and touches nothing but the job, which the last holder frees.

; next item, items done, holders, threads arrived, items, work, arguments, results
%Job = type { i64, i64, i64, i64, i64, ptr, ptr, ptr }

declare ptr @calloc(i64, i64)
declare void @free(ptr)
declare i32 @$give_way()

define internal ptr @member(ptr %struct, i64 %offset) {
  %address = getelementptr i8, ptr %struct, i64 %offset
  %value = load ptr, ptr %address
  ret ptr %value
}

define internal void @put(ptr %struct, i64 %offset, ptr %value) {
  %address = getelementptr i8, ptr %struct, i64 %offset
  store ptr %value, ptr %address
  ret void
}

define internal void @put32(ptr %struct, i64 %offset, i32 %value) {
  %address = getelementptr i8, ptr %struct, i64 %offset
  store i32 %value, ptr %address
  ret void
}

define internal void @take_items(ptr %job) {
entry:
  %done = getelementptr %Job, ptr %job, i64 0, i32 1
  %arrived = getelementptr %Job, ptr %job, i64 0, i32 3
  %items.at = getelementptr %Job, ptr %job, i64 0, i32 4
  %items = load i64, ptr %items.at
  %work = call ptr @member(ptr %job, i64 40)
  %arguments = call ptr @member(ptr %job, i64 48)
  %results = call ptr @member(ptr %job, i64 56)
  %thread = atomicrmw add ptr %arrived, i64 1 seq_cst
  br label %next
next:
  %item = atomicrmw add ptr %job, i64 1 seq_cst
  %is.left = icmp slt i64 %item, %items
  br i1 %is.left, label %take, label %end
take:
  call void %work(ptr %arguments, ptr %results, i64 %item, i64 %thread)
  atomicrmw add ptr %done, i64 1 seq_cst
  br label %next
end:
  ret void
}

define internal void @let_go(ptr %job) {
  %holders = getelementptr %Job, ptr %job, i64 0, i32 2
  %before = atomicrmw sub ptr %holders, i64 1 seq_cst
  %is.last = icmp eq i64 %before, 1
  %freed = select i1 %is.last, ptr %job, ptr null
  call void @free(ptr %freed)
  ret void
}

define internal void @help(ptr %job) {
  call void @take_items(ptr %job)
  call void @let_go(ptr %job)
  ret void
}

define internal void @ask_for_help(ptr %frame, ptr %job) {
entry:
  %request = alloca [$ThreadPool_Schedule_Args_size x i8], align 8
  %api = call ptr @member(ptr %frame, i64 $api)
  %context = call ptr @member(ptr %frame, i64 $context)
  %schedule = call ptr @member(ptr %api, i64 $schedule)
  store [$ThreadPool_Schedule_Args_size x i8] zeroinitializer, ptr %request
  store i64 $ThreadPool_Schedule_Args_size, ptr %request
  call void @put(ptr %request, i64 $task_context, ptr %context)
  call void @put(ptr %request, i64 $task, ptr @help)
  call void @put(ptr %request, i64 $task_data, ptr %job)
  %error = call ptr %schedule(ptr %request)
  %is.refused = icmp ne ptr %error, null
  br i1 %is.refused, label %refused, label %end
refused:  ; there is no pool, and the caller does it all
  %destroy = call ptr @member(ptr %api, i64 $destroy)
  store i64 $Error_Destroy_Args_size, ptr %request
  call void @put(ptr %request, i64 $error, ptr %error)
  call void %destroy(ptr %request)
  call void @let_go(ptr %job)
  br label %end
end:
  ret void
}

define ptr @dispatch(ptr %frame, ptr %work) {
entry:
  %extension = call ptr @member(ptr %frame, i64 $extension)
  %is.extended = icmp ne ptr %extension, null
  br i1 %is.extended, label %extended, label %run
extended:
  %type.at = getelementptr i8, ptr %extension, i64 $extension_type
  %type = load i32, ptr %type.at
  %wants.metadata = icmp eq i32 %type, 1
  br i1 %wants.metadata, label %describe, label %run
describe:
  %metadata = call ptr @member(ptr %extension, i64 $metadata)
  %version = getelementptr i8, ptr %metadata, i64 $version
  store i64 $Api_Version_size, ptr %version
  call void @put(ptr %metadata, i64 $version_extension, ptr null)
  call void @put32(ptr %metadata, i64 $major, i32 $major_version)
  call void @put32(ptr %metadata, i64 $minor, i32 $minor_version)
  call void @put32(ptr %metadata, i64 $traits, i32 0)
  ret ptr null
run:
  %arguments = call ptr @member(ptr %frame, i64 $arguments)
  %results = call ptr @member(ptr %frame, i64 $results)
  %first = load ptr, ptr %arguments
  %sizes = call ptr @member(ptr %first, i64 $data)
  %items.32 = load i32, ptr %sizes
  %items = zext i32 %items.32 to i64
  %threads.at = getelementptr i32, ptr %sizes, i64 1
  %threads.32 = load i32, ptr %threads.at
  %threads = zext i32 %threads.32 to i64
  %is.shared = icmp sgt i64 %threads, 1
  br i1 %is.shared, label %allocate, label %alone
allocate:
  %job = call ptr @calloc(i64 8, i64 8)
  %has.job = icmp ne ptr %job, null
  br i1 %has.job, label %share, label %alone
alone:
  %item = phi i64 [0, %run], [0, %allocate], [%next.item, %alone]
  call void %work(ptr %arguments, ptr %results, i64 %item, i64 0)
  %next.item = add i64 %item, 1
  %has.more = icmp slt i64 %next.item, %items
  br i1 %has.more, label %alone, label %end
share:
  %done.at = getelementptr %Job, ptr %job, i64 0, i32 1
  %holders.at = getelementptr %Job, ptr %job, i64 0, i32 2
  %items.at = getelementptr %Job, ptr %job, i64 0, i32 4
  store i64 %threads, ptr %holders.at
  store i64 %items, ptr %items.at
  call void @put(ptr %job, i64 40, ptr %work)
  call void @put(ptr %job, i64 48, ptr %arguments)
  call void @put(ptr %job, i64 56, ptr %results)
  br label %ask
ask:
  %asked = phi i64 [1, %share], [%next.asked, %ask]
  call void @ask_for_help(ptr %frame, ptr %job)
  %next.asked = add i64 %asked, 1
  %wants.more = icmp slt i64 %next.asked, %threads
  br i1 %wants.more, label %ask, label %take
take:
  call void @take_items(ptr %job)
  br label %check
check:
  %done = load atomic i64, ptr %done.at seq_cst, align 8
  %is.done = icmp eq i64 %done, %items
  br i1 %is.done, label %leave, label %wait
wait:
  call i32 @$give_way()
  br label %check
leave:
  call void @let_go(ptr %job)
  br label %end
end:
  ret ptr null
}
