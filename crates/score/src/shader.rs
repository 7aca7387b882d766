//! Structs that the host shares with a shader.

/// Declares structs that `KERNEL` has too. Tests call `assert_layouts` to compare every field's offset.
macro_rules! shader_structs {
    ($(struct $name:ident { $($field:ident: $type:ty,)+ })+) => {
        $(
            #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
            #[repr(C)]
            struct $name { $($field: $type),+ }
        )+

        #[cfg(test)]
        fn assert_layouts() {
            $(driftband_gpu::assert_layout!(KERNEL, $name { $($field),+ });)+
        }
    };
}

pub(crate) use shader_structs;
