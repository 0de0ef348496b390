//! Where a fish can be landed or end its journey.

use crate::estimate::production::Component;

/// Where a fish can be landed or end its journey. The numbers are of watersheds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Ocean,
    Mainstem,
    Terminal(usize),
    River(usize),
    Hatchery(usize),
}

impl Place {
    pub fn all(watersheds: usize) -> impl Iterator<Item = Self> {
        (0..2 + 3 * watersheds).map(Self::at)
    }

    pub fn at(index: usize) -> Self {
        match index {
            0 => Self::Ocean,
            1 => Self::Mainstem,
            _ => match ((index - 2) / 3, (index - 2) % 3) {
                (watershed, 0) => Self::Terminal(watershed),
                (watershed, 1) => Self::River(watershed),
                (watershed, _) => Self::Hatchery(watershed),
            },
        }
    }

    pub fn index(self) -> usize {
        match self {
            Self::Ocean => 0,
            Self::Mainstem => 1,
            Self::Terminal(watershed) => 2 + 3 * watershed,
            Self::River(watershed) => 3 + 3 * watershed,
            Self::Hatchery(watershed) => 4 + 3 * watershed,
        }
    }

    pub fn component(self) -> Component {
        match self {
            Self::Ocean => Component::Ocean,
            Self::Mainstem => Component::Mainstem,
            Self::Terminal(_) => Component::Terminal,
            Self::River(_) | Self::Hatchery(_) => Component::Escapement,
        }
    }

    pub fn watershed(self) -> Option<usize> {
        match self {
            Self::Ocean | Self::Mainstem => None,
            Self::Terminal(watershed) | Self::River(watershed) | Self::Hatchery(watershed) => Some(watershed),
        }
    }
}
