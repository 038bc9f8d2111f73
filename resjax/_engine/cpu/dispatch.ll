; The dispatcher shares a kernel's items among threads. XLA calls a kernel's handler, which calls @dispatch, at the end
; of this file. machine_code.py fills in the names with a dollar sign, most of which are offsets and sizes from ffi.py.
;
; The calling thread asks XLA's pool for helpers, and takes items itself until none is left. It then waits only for
; items that have been begun, so a busy pool cannot hold it up. A helper may arrive after the call has returned:
; it finds no item, and touches nothing but the job, which the last holder frees.

; A job is what the threads of one call share.
;   field  byte
;   0      0     the next item to take
;   1      8     how many items are done
;   2      16    how many threads still hold the job
;   3      24    how many threads have arrived, which gives each its row of the scratch
;   4      32    how many items there are
;   5      40    the kernel's function @work
;   6      48    XLA's list of arguments
;   7      56    XLA's list of results
%Job = type { i64, i64, i64, i64, i64, ptr, ptr, ptr }

declare ptr @calloc(i64, i64)
declare void @free(ptr)
declare i32 @$yield_thread()

; Return the pointer that lies this many bytes into a struct.
define internal ptr @load_pointer(ptr %struct, i64 %offset) {
  %address = getelementptr i8, ptr %struct, i64 %offset
  %value = load ptr, ptr %address
  ret ptr %value
}

; Write a pointer this many bytes into a struct.
define internal void @store_pointer(ptr %struct, i64 %offset, ptr %value) {
  %address = getelementptr i8, ptr %struct, i64 %offset
  store ptr %value, ptr %address
  ret void
}

; Write a 32-bit integer this many bytes into a struct.
define internal void @store_i32(ptr %struct, i64 %offset, i32 %value) {
  %address = getelementptr i8, ptr %struct, i64 %offset
  store i32 %value, ptr %address
  ret void
}

; Do the job's items, one at a time, until none is left to take.
define internal void @take_items(ptr %job) {
entry:
  %done = getelementptr %Job, ptr %job, i64 0, i32 1
  %arrived = getelementptr %Job, ptr %job, i64 0, i32 3
  %items.address = getelementptr %Job, ptr %job, i64 0, i32 4
  %items = load i64, ptr %items.address
  %work = call ptr @load_pointer(ptr %job, i64 40)
  %arguments = call ptr @load_pointer(ptr %job, i64 48)
  %results = call ptr @load_pointer(ptr %job, i64 56)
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

; Give up this thread's hold on the job. The last holder frees it; the others free a null pointer, which does nothing.
define internal void @release_job(ptr %job) {
  %holders = getelementptr %Job, ptr %job, i64 0, i32 2
  %before = atomicrmw sub ptr %holders, i64 1 seq_cst
  %is.last = icmp eq i64 %before, 1
  %freed = select i1 %is.last, ptr %job, ptr null
  call void @free(ptr %freed)
  ret void
}

; Do a helper's part. A thread of XLA's pool runs this.
define internal void @help(ptr %job) {
  call void @take_items(ptr %job)
  call void @release_job(ptr %job)
  ret void
}

; Ask XLA's pool to run @help on one more thread.
define internal void @ask_for_help(ptr %frame, ptr %job) {
entry:
  %request = alloca [$ThreadPool_Schedule_Args_size x i8], align 8
  %api = call ptr @load_pointer(ptr %frame, i64 $api)
  %context = call ptr @load_pointer(ptr %frame, i64 $context)
  %schedule = call ptr @load_pointer(ptr %api, i64 $schedule)
  store [$ThreadPool_Schedule_Args_size x i8] zeroinitializer, ptr %request
  store i64 $ThreadPool_Schedule_Args_size, ptr %request
  call void @store_pointer(ptr %request, i64 $task_context, ptr %context)
  call void @store_pointer(ptr %request, i64 $task, ptr @help)
  call void @store_pointer(ptr %request, i64 $task_data, ptr %job)
  %error = call ptr %schedule(ptr %request)
  %is.refused = icmp ne ptr %error, null
  br i1 %is.refused, label %refused, label %end
refused:  ; there is no pool, and the caller does it all
  %destroy = call ptr @load_pointer(ptr %api, i64 $destroy)
  store i64 $Error_Destroy_Args_size, ptr %request
  call void @store_pointer(ptr %request, i64 $error, ptr %error)
  call void %destroy(ptr %request)
  call void @release_job(ptr %job)
  br label %end
end:
  ret void
}

; Run all the items of one call, and return a null pointer, which to XLA means no error.
define ptr @dispatch(ptr %frame, ptr %work) {
entry:
  %extension = call ptr @load_pointer(ptr %frame, i64 $extension)
  %is.extended = icmp ne ptr %extension, null
  br i1 %is.extended, label %extended, label %run
extended:  ; an extension of type 1 means that XLA asks about the handler, and wants nothing run
  %type.address = getelementptr i8, ptr %extension, i64 $extension_type
  %type = load i32, ptr %type.address
  %wants.metadata = icmp eq i32 %type, 1
  br i1 %wants.metadata, label %describe, label %run
describe:  ; tell XLA which version of its interface is used
  %metadata = call ptr @load_pointer(ptr %extension, i64 $metadata)
  %version = getelementptr i8, ptr %metadata, i64 $version
  store i64 $Api_Version_size, ptr %version
  call void @store_pointer(ptr %metadata, i64 $version_extension, ptr null)
  call void @store_i32(ptr %metadata, i64 $major, i32 $major_version)
  call void @store_i32(ptr %metadata, i64 $minor, i32 $minor_version)
  call void @store_i32(ptr %metadata, i64 $traits, i32 0)
  ret ptr null
run:  ; the first argument is CallSizes (layout.py), which begins with the items and the threads
  %arguments = call ptr @load_pointer(ptr %frame, i64 $arguments)
  %results = call ptr @load_pointer(ptr %frame, i64 $results)
  %first = load ptr, ptr %arguments
  %sizes = call ptr @load_pointer(ptr %first, i64 $data)
  %items.32 = load i32, ptr %sizes
  %items = zext i32 %items.32 to i64
  %threads.address = getelementptr i32, ptr %sizes, i64 1
  %threads.32 = load i32, ptr %threads.address
  %threads = zext i32 %threads.32 to i64
  %is.shared = icmp sgt i64 %threads, 1
  br i1 %is.shared, label %allocate, label %alone
allocate:
  %job = call ptr @calloc(i64 8, i64 8)
  %has.job = icmp ne ptr %job, null
  br i1 %has.job, label %share, label %alone
alone:  ; one thread is enough, or there is no memory for a job
  %item = phi i64 [0, %run], [0, %allocate], [%next.item, %alone]
  call void %work(ptr %arguments, ptr %results, i64 %item, i64 0)
  %next.item = add i64 %item, 1
  %has.more = icmp slt i64 %next.item, %items
  br i1 %has.more, label %alone, label %end
share:  ; each thread holds the job from the start, even one that has yet to arrive
  %done.address = getelementptr %Job, ptr %job, i64 0, i32 1
  %holders.address = getelementptr %Job, ptr %job, i64 0, i32 2
  %items.address = getelementptr %Job, ptr %job, i64 0, i32 4
  store i64 %threads, ptr %holders.address
  store i64 %items, ptr %items.address
  call void @store_pointer(ptr %job, i64 40, ptr %work)
  call void @store_pointer(ptr %job, i64 48, ptr %arguments)
  call void @store_pointer(ptr %job, i64 56, ptr %results)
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
check:  ; wait for the items that helpers have begun
  %done = load atomic i64, ptr %done.address seq_cst, align 8
  %is.done = icmp eq i64 %done, %items
  br i1 %is.done, label %leave, label %wait
wait:
  call i32 @$yield_thread()
  br label %check
leave:
  call void @release_job(ptr %job)
  br label %end
end:
  ret ptr null
}
